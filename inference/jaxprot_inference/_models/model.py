"""The interface of anything that may have made the tracks.

A model declares its parameters and makes true paths; users write a `PathModel` instead. A fit works
on one standard normal "latent" for each free parameter, which the prior turns into its value.
"""

import abc
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.parameter import Parameter

# Filming and summarising a frame costs about as much as this many steps of the engine.
_STEPS_PER_FRAME = 10
# The latent of the strength of an addition that is switched off.
OFF = -9.0

# Each parameter's value in each draw, in frames and mean steps.
Values = dict[str, np.ndarray]
# The user's own summaries (cells, summaries), from positions (cells, frames, 2) and their interval.
OwnSummaries = Callable[[np.ndarray, float], np.ndarray]


class Paths(NamedTuple):
    positions: Any  # (rows, frames, 2), on the host or on a device
    rows: np.ndarray  # (draws, cells): where each cell is in that
    finished: np.ndarray  # (draws,): false where a cell could not be simulated
    stride: int = 1  # from a cell's point to its next; if not 1, each point is a row by itself


def in_order(positions: np.ndarray) -> Paths:
    """Finished paths, from positions (draws, cells, frames, 2)."""
    n_draws, n_cells, *rest = positions.shape
    rows = np.arange(n_draws * n_cells).reshape(n_draws, n_cells)
    return Paths(positions.reshape(rows.size, *rest), rows, np.ones(n_draws, bool))


class Model(abc.ABC):
    """Latents have the axes (draws, free parameters); any further columns are passed over."""

    parameters: Mapping[str, Parameter]  # in the order in which they are shown
    summaries: OwnSummaries | None = None
    # Why a simulation may not be finished, and what to do.
    trouble = "a path was not finite. Mend the model, or narrow its priors."

    @abc.abstractmethod
    def paths(
        self, rng: np.random.Generator, latents: np.ndarray, design: Design, tempo: np.ndarray
    ) -> Paths:
        """For each draw, where the design's cells truly are, in their stationary state.

        `tempo` (draws, cells) multiplies each cell's rates. The camera gives each its own speed.
        """

    @property
    def free(self) -> list[str]:
        """The parameters that are fitted, in the order of the latents."""
        return [name for name in self.parameters if name not in self.fixed]

    @property
    def fixed(self) -> dict[str, float]:
        return {n: p.held_at for n, p in self.parameters.items() if p.held_at is not None}

    @property
    def additions(self) -> list[str]:
        """Those that are on, or may be."""
        return [name for name in ADDITIONS if name in self.free or self.fixed.get(name)]

    @property
    def own(self) -> list[str]:
        """The free parameters that are the user's own."""
        return [name for name in self.free if self.parameters[name].users]

    @property
    def optional(self) -> list[str]:
        """The additions that the data may switch off."""
        return []

    def values(self, latents: np.ndarray) -> Values:
        """Every parameter's value, fixed ones too."""
        values = {name: np.full(len(latents), value) for name, value in self.fixed.items()}
        for name, levels in zip(self.free, scipy.special.ndtr(latents.T), strict=False):
            parameter = self.parameters[name]
            values[name] = parameter.prior.quantile(levels)
            if parameter.multiple_of:
                values[name] *= values[parameter.multiple_of]
        return values

    def prior_ends(self, name: str) -> tuple[float, float]:
        """The least and the greatest value of a free parameter's own prior."""
        prior = self.parameters[name].prior
        return prior.quantile(0.0), prior.quantile(1.0)

    def has_users_prior(self, name: str) -> bool:
        return False

    def allows(self, latents: np.ndarray) -> np.ndarray:
        """Which draws are part of the prior. On an accelerator this is traced."""
        return np.ones(len(latents), bool)

    def cautions(self, posterior: np.ndarray) -> list[str]:
        """Warnings that these latents press on what `allows` rules out."""
        return []

    def cost(self, latents: np.ndarray, design: Design) -> np.ndarray:
        """A rough forecast of each cell's work in steps of the engine, for sharing out a budget."""
        return np.full(len(latents), _STEPS_PER_FRAME * (design.lengths.mean() + 10))

    def total_cost(self, latents: np.ndarray, design: Design) -> float:
        """Of one cell of each draw, which a budget must pay for."""
        return float(self.cost(latents, design).sum())
