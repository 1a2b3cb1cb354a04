"""The emulator: the summaries that any parameters give on average, and their covariance."""

from collections.abc import Collection
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special

from jaxprot_inference._models.additions import ADDITIONS, with_companions
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.model import Model
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE
from jaxprot_inference._posterior import perceptron
from jaxprot_inference._summaries.statistics import INFORMATIVE, MOST_OWN

# Inputs and summaries are padded to these numbers, so that one compilation serves every model.
N_INPUTS, N_OUTPUTS = 32, 128
# The last inputs tell how a dish was filmed, and the very last how small a set is.
TRAITS = slice(-4, -1)
_FEW_ROWS, _MANY_ROWS = 128, 1024


class Examples(NamedTuple):
    """One round's simulated data sets."""

    inputs: np.ndarray  # (sets, N_INPUTS)
    summaries: np.ndarray  # (sets, summaries)
    n_steps: np.ndarray  # (sets,)
    dish: np.ndarray  # (sets,): which goal each is simulated for


class Mean(NamedTuple):
    """The summaries as a function of the inputs."""

    centre: np.ndarray
    whitening: np.ndarray
    members: list[perceptron.Weights]
    coefficients: np.ndarray  # (features, N_OUTPUTS)
    intercept: np.ndarray

    def features(self, inputs: Any) -> Any:
        white = (inputs - self.centre) @ self.whitening
        parts = [white, *(perceptron.hidden(member, white) for member in self.members)]
        return jnp.concatenate(parts, axis=-1)

    def all_features(self, inputs: np.ndarray) -> np.ndarray:
        """For any number of rows, with two compilations."""
        return _in_blocks(_features, self, inputs)

    def __call__(self, inputs: Any) -> Any:
        return self.features(inputs) @ self.coefficients + self.intercept


class Reach(NamedTuple):
    """The ellipsoid of inputs that holds the last round's simulations."""

    centre: np.ndarray
    whitening: np.ndarray
    radius: float

    def beyond(self, inputs: Any) -> Any:
        """Positive outside, in standard deviations of the simulations."""
        white = (inputs - self.centre) @ self.whitening
        return ((white**2).sum(axis=-1) + 1e-9) ** 0.5 - self.radius


class Emulator(NamedTuple):
    mean: Mean
    reach: Reach
    usable: np.ndarray  # (N_OUTPUTS,): which summaries it knows
    covariance: np.ndarray  # of those, in a set like the last round's: Student's scale matrix

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def informative(self) -> np.ndarray:
        """Which summaries a likelihood uses."""
        return self.among(INFORMATIVE, rest=True)

    def among(self, mask: np.ndarray, rest: bool = False) -> np.ndarray:
        """The usable summaries that a mask over the first ones picks."""
        return self.usable & np.pad(mask, (0, len(self.usable) - len(mask)), constant_values=rest)

    def covariance_of(self, used: np.ndarray) -> np.ndarray:
        """`used` is a mask over all summaries, within the usable ones."""
        return self.covariance[np.ix_(used[self.usable], used[self.usable])]

    def predict(self, inputs: np.ndarray) -> np.ndarray:
        """The usable summaries for each row of inputs."""
        return _in_blocks(_predict, self.mean, inputs)[:, self.usable]


_predict, _features = jax.jit(Mean.__call__), jax.jit(Mean.features)


def _in_blocks(function: Any, mean: Mean, inputs: np.ndarray) -> np.ndarray:
    size = _FEW_ROWS if len(inputs) <= _MANY_ROWS // 2 else _MANY_ROWS
    padded = np.pad(inputs.astype(np.float32), ((0, -len(inputs) % size), (0, 0)))
    blocks = [function(mean, block) for block in np.split(padded, len(padded) // size)]
    return np.concatenate(jax.device_get(blocks))[: len(inputs)].astype(float)


def padded(summaries: np.ndarray, filler: Any = np.nan) -> np.ndarray:
    """To N_OUTPUTS, or wider if they include the user's own."""
    extra = N_OUTPUTS + MOST_OWN * (summaries.shape[-1] > N_OUTPUTS) - summaries.shape[-1]
    return np.pad(summaries, [(0, 0)] * (summaries.ndim - 1) + [(0, extra)], constant_values=filler)


class Layout(NamedTuple):
    """How latents become the inputs. Each is squeezed to between -1 and 1."""

    placing: np.ndarray  # (N_INPUTS latents, N_INPUTS)
    others: np.ndarray  # (N_INPUTS,)
    # 1 where the second latent belongs to the addition whose strength is the first. It fades with
    # that strength, so that the emulator need not learn that it then does nothing.
    gates: np.ndarray

    def inputs(self, latents: Any) -> Any:
        erf: Any = scipy.special.erf if isinstance(latents, np.ndarray) else jax.scipy.special.erf
        squeezed, n = erf(latents / 2**0.5), latents.shape[-1]
        faded = squeezed * (1 + (squeezed - 1) / 2 @ self.gates[:n, :n])
        return faded @ self.placing[:n] + self.others


def layout(model: Model, design: Design, idle: Collection[str] = OF_THE_MICROSCOPE) -> Layout:
    """The `idle` parameters do nothing to the summaries, and are no input."""
    free = model.free
    if len(free) > N_INPUTS + TRAITS.start:
        raise ValueError(
            f"{len(free)} parameters are too many to fit at once; the most is "
            f"{N_INPUTS + TRAITS.start}. Fix some, or name only the additions that you need."
        )
    active = [place for place, name in enumerate(free) if name not in idle]
    placing = np.diag(np.isin(range(N_INPUTS), active)).astype(np.float32)
    gates, others = 0 * placing, np.zeros(N_INPUTS, np.float32)
    for name in [name for name in ADDITIONS if name in free and not model.has_users_prior(name)]:
        gates[free.index(name), : len(free)] = np.isin(free, with_companions([name])[1:])
    # They are rounded, so that dishes which were filmed alike share all that is learned.
    traits = np.array(
        [10 * np.log(design.interval), 10 * design.grid, np.log(design.lengths.mean())]
    )
    others[TRAITS] = np.round(3 * traits) / 30
    return Layout(placing, others, gates)
