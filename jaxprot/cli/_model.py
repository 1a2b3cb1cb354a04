"""The flags that say what to simulate."""

import dataclasses
import math
from typing import Any

import cyclopts


@cyclopts.Parameter(name="*", group="Simulation")
@dataclasses.dataclass(frozen=True, kw_only=True)
class ModelOptions:
    """What to simulate.

    Attributes:
        cells: The number of cells.
        duration: The time of the last frame; the first is at 0.
        frame_interval: The time between frames.
        burn_in: Time for filopodia to build up before the first frame. Without it cells start with
            none, whereas a fit assumes that they are in their stationary state.
        seed: The random seed.
        alpha: The strength of polarisation (time/length).
        mu: The probability that an offspring's angle differs from its parent's.
        creation_rate: Filopodia made at a uniform angle, per unit time.
        death_rate: The rate at which each filopodium disappears.
        reproduction_rate: The rate r* at which each reproduces, before weighting by direction.
        mutation_kappa: The concentration of a mutant's angle about its parent's.
        friction: One filopodium pulls the cell at speed 1/friction.
        kappa_max: The greatest concentration of reproduction about the direction of motion.
        carrying_capacity: The number of filopodia at which births stop.
    """

    cells: int = 100
    duration: float = 100.0
    frame_interval: float = 0.5
    burn_in: float = 0.0
    seed: int = 0
    alpha: float = 10.0
    mu: float = 0.2
    creation_rate: float = 1.0
    death_rate: float = 1.0
    reproduction_rate: float = 0.95
    mutation_kappa: float = 10.0
    friction: float = 90.0
    kappa_max: float = 8.0
    carrying_capacity: float = math.inf

    def n_frames(self) -> int:
        """The number of frames, once the flags that set it are checked."""
        for name in ("cells", "duration", "frame_interval"):
            if not 0 < (value := getattr(self, name)) < math.inf:
                raise ValueError(f"--{name.replace('_', '-')} must be above 0, not {value}.")
        n_steps = self.duration / self.frame_interval * (1 + 1e-12)
        if n_steps < 1:
            raise ValueError("--frame-interval is longer than --duration; shorten it.")
        if n_steps > 2e8:
            raise ValueError("That is more than 200,000,000 frames; raise --frame-interval.")
        return int(n_steps) + 1

    def times(self) -> Any:
        import numpy as np

        frames = np.arange(self.n_frames())
        # Rounded, so that the third frame of 0.1 is written as 0.3.
        return np.round(self.frame_interval * frames, 13 - math.ceil(math.log10(self.duration)))

    def params(self) -> Any:
        from jaxprot._params import FIELDS, Params

        return Params(**{name: getattr(self, name) for name in FIELDS})


PAPER = ModelOptions()
