"""The user's own summaries: each is a function of one track, averaged over the cells."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxprot_inference._batches import room_for
from jaxprot_inference._models.own import Standard
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import MOST_OWN

Functions = Mapping[str, Callable[[jax.Array, jax.Array], Any]]

_POINTS_AT_ONCE = 2**16
_EXAMPLE = '{"reach": lambda positions, times: jnp.nanmax(jnp.abs(positions))}'


@dataclasses.dataclass(frozen=True)
class Summariser:
    """It gives each cell's values in standard deviations of the fitted cells, or NaN."""

    functions: Functions
    scales: Scales
    standards: Mapping[str, Standard]

    def __call__(self, positions: np.ndarray, interval: float) -> np.ndarray:
        """From positions (cells, frames, 2) in mean steps, NaN where not seen."""
        centres, spreads = np.transpose(list(self.standards.values()))
        found = (raw_values(self.functions, self.scales, positions, interval) - centres) / spreads
        return np.pad(found, ((0, 0), (0, MOST_OWN - found.shape[1])), constant_values=np.nan)


def raw_values(
    functions: Functions, scales: Scales, positions: np.ndarray, interval: float
) -> np.ndarray:
    """(cells, functions). Tracks are padded with NaN, so that few shapes are compiled."""
    n_cells, n_frames = len(positions), room_for(positions.shape[1], 16)
    at_once = max(1, _POINTS_AT_ONCE // n_frames)
    tracks = np.full((n_cells + -n_cells % at_once, n_frames, 2), np.nan, np.float32)
    tracks[:n_cells, : positions.shape[1]] = (positions - positions[:, :1]) * scales.length
    times = (scales.time * interval * np.arange(n_frames)).astype(np.float32)
    with jax.enable_x64(False):
        blocks = [
            _for_each_cell(tuple(functions.values()), block, times)
            for block in np.split(tracks, len(tracks) // at_once)
        ]
    found = np.concatenate(blocks, dtype=float)[:n_cells]
    return np.where(np.isfinite(found), found, np.nan)


@functools.partial(jax.jit, static_argnums=0)
def _for_each_cell(functions: tuple[Callable[..., Any], ...], tracks: Any, times: Any) -> Any:
    return jax.vmap(lambda one: jnp.array([each(one, times) for each in functions], float))(tracks)


def check_functions(functions: Any) -> None:
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise TypeError(f"summaries must map names to functions of one track, such as {_EXAMPLE}.")
    if len(functions) > MOST_OWN:
        raise ValueError(f"A fit takes at most {MOST_OWN} summaries of your own; leave some out.")
    for name, function in functions.items():
        if not isinstance(name, str):
            raise TypeError(f"Each summary needs a name in text, as in {_EXAMPLE}.")
        try:
            found = jax.eval_shape(function, jnp.zeros((16, 2)), jnp.zeros(16))
        except (TypeError, IndexError) as error:
            raise TypeError(
                f"The summary {name} must be a JAX function of (positions, times); use jax.numpy, "
                f"and jnp.where in place of `if` or a mask. It raised: {str(error).splitlines()[0]}"
            ) from error
        if getattr(found, "shape", None) != () or found.dtype.kind == "c":
            raise ValueError(f"The summary {name} must give one real number for one track.")


def standards_of(functions: Functions, dishes: list[Observed]) -> dict[str, Standard]:
    """Those of the first dish."""
    values = [
        raw_values(functions, each.scales, each.with_gaps, each.design.interval) for each in dishes
    ]
    for place, name in enumerate(functions):
        if any(np.isfinite(each[:, place]).mean() < 0.2 for each in values):
            raise ValueError(
                f"The summary {name} gives no finite number for most tracks. Positions are NaN in "
                "gaps and after a track's end, so use jnp.nanmean and the like."
            )
        if not np.nanstd(values[0][:, place]):
            raise ValueError(f"The summary {name} is the same for every track; leave it out.")
    centres, spreads = np.nanmean(values[0], axis=0).tolist(), np.nanstd(values[0], axis=0).tolist()
    return dict(zip(functions, map(Standard, centres, spreads), strict=True))


def means_and_deviations(values: np.ndarray, n_groups: int) -> tuple[np.ndarray, np.ndarray]:
    """Of values (sets, cells, summaries), with the jackknife's deviations as in `Summaries`."""
    known, groups = ~np.isnan(values), np.arange(values.shape[1]) % max(n_groups, 1)
    kept = np.vstack([np.ones(len(groups)), groups != np.arange(n_groups)[:, None]])
    with np.errstate(invalid="ignore"):
        means = kept @ np.where(known, values, 0) / (kept @ known)
    return means[:, 0], np.nan_to_num(means[:, 1:] - means[:, :1])
