"""The filopodial model: its prior, and true paths from the engine."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

import jaxprot
from jaxprot._plumbing import FIELDS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.parameters import PARAMETERS
from jaxprot_inference._models.filopodia.prior import Prior, make_prior
from jaxprot_inference._models.model import Model, Paths, Values
from jaxprot_inference._models.priors import Choices
from jaxprot_inference._models.scales import Scales

CAPACITY = 8192


class Filopodia(Model):
    title = "filopodial model"
    parameters = PARAMETERS

    def __init__(self, prior: Prior) -> None:
        self.prior = prior

    def paths(self, rng: np.random.Generator, latents: np.ndarray, design: Design) -> Paths:
        n_cells, n_frames = design.seen.shape
        run = jaxprot.simulate(
            jax.random.key(rng.integers(2**31)),
            as_params({name: np.repeat(v, n_cells) for name, v in self.values(latents).items()}),
            np.tile(design.times, (len(latents), 1)),
            burn_in=np.repeat(self.burn_in(latents), n_cells),
            capacity=CAPACITY,
            throw=False,
        )
        positions = np.asarray(run.positions).reshape(len(latents), n_cells, n_frames, 2)
        status = np.asarray(run.status).reshape(len(latents), n_cells)
        return Paths(positions, np.count_nonzero(status, axis=1) == 0)

    def burn_in(self, latents: np.ndarray) -> np.ndarray:
        """Frames for a cell to reach its stationary state: several of its slowest relaxations."""
        values = self.values(latents)
        margin = np.maximum(1 - self.prior.load(latents), 0.005)
        # Above the critical rate the slow part is the wait for a first polarised burst.
        margin = np.where(np.isinf(values["carrying_capacity"]), margin, np.maximum(margin, 0.04))
        return (8 + 4 / margin) / values["death_rate"]

    def cost(self, latents: np.ndarray, design: Design) -> np.ndarray:
        values, load = self.values(latents), self.prior.load(latents)
        made, limit = values["creation_rate"] / values["death_rate"], values["carrying_capacity"]
        feedback = 0.3 * values["kappa_max"] * values["alpha"] / values["friction"] * (1 + made)
        polarised = feedback**2 / (1 + feedback**2)
        crowd = 0.4 * made * load**2 / np.maximum(1 - load, 0.005)
        saturated = limit * np.maximum(1 - 1 / np.maximum(load, 1), 0.3)
        crowd = np.minimum(np.where(load < 1, crowd, np.inf), saturated)
        count = np.minimum(1.2 * made + polarised * crowd, np.minimum(limit, CAPACITY))
        duration = self.burn_in(latents) + design.lengths.mean()
        return 2.4 * count * values["death_rate"] * duration + super().cost(latents, design)

    @property
    def free(self) -> list[str]:
        return self.prior.names

    @property
    def fixed(self) -> dict[str, float]:
        return self.prior.fixed

    def values(self, latents: np.ndarray) -> Values:
        return self.prior.values(latents)

    def prior_ends(self, name: str) -> tuple[float, float]:
        quantiles = self.prior.quantiles[self.free.index(name)]
        return quantiles[0], quantiles[-1]

    def allows(self, latents: np.ndarray) -> np.ndarray:
        return self.prior.allows(latents)

    def cautions(self, posterior: np.ndarray) -> list[str]:
        if np.mean(self.prior.crowding(posterior) > 0.75) <= 0.25:
            return []
        return [
            "The posterior presses on the edge of the prior at which cells are most crowded with "
            "filopodia. Give creation_rate a prior of your own, or free carrying_capacity."
        ]


def filopodial_model(scales: Scales, chosen: Choices) -> Filopodia:
    """The model with its default priors and the user's changes."""
    return Filopodia(make_prior(scales, chosen))


def as_params(values: Mapping[str, Any]) -> jaxprot.Params:
    """The values that belong to the engine rather than to the camera."""
    return jaxprot.Params(**{name: values[name] for name in FIELDS})
