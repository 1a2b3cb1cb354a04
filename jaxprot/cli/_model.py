"""The flags that say what to simulate."""

import dataclasses
import math
from typing import Annotated, Any

import cyclopts

from jaxprot._fields import FIELDS, MEANINGS, AdditionFields, Fields


def _flags(declared: Any, group: str) -> Any:
    """A dataclass with a flag for each declared field."""
    fields = [
        (
            one.name,
            Annotated[float, cyclopts.Parameter(help=MEANINGS[one.name], group=group)],
            one.default,
        )
        for one in dataclasses.fields(declared)
    ]
    return dataclasses.make_dataclass("Flags", fields, frozen=True, kw_only=True)


_ParameterFlags: Any = _flags(Fields, "The model")
_AdditionFlags: Any = _flags(AdditionFields, "Additions to the paper")


@cyclopts.Parameter(name="*", group="Simulation")
@dataclasses.dataclass(frozen=True, kw_only=True)
class ModelOptions(_ParameterFlags):
    """What to simulate.

    Attributes:
        cells: The number of cells.
        duration: The time of the last frame; the first is at 0.
        frame_interval: The time between frames.
        burn_in: Time for filopodia to build up before the first frame. Without it cells start with
            none, whereas a fit assumes that they are in their stationary state.
        seed: The random seed.
    """

    cells: int = 100
    duration: float = 100.0
    frame_interval: float = 0.5
    burn_in: float = 0.0
    seed: int = 0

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
        from jaxprot._params import Params

        return Params(**{name: getattr(self, name) for name in FIELDS})


@cyclopts.Parameter(name="*")
@dataclasses.dataclass(frozen=True, kw_only=True)
class AdditionFlags(_AdditionFlags):
    """What to add to the paper's model."""

    def additions(self) -> Any:
        from jaxprot._params import Additions

        return None if self == NO_ADDITIONS else Additions(**vars(self))


PAPER, NO_ADDITIONS = ModelOptions(), AdditionFlags()
