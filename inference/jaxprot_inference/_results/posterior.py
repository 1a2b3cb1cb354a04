"""Estimates and draws, which every kind of fit gives."""

import dataclasses

import numpy as np

from jaxprot._plumbing import table
from jaxprot_inference._checks.estimates import Estimate


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Posterior:
    """The fitted parameters, in the units of the tracks.

    Attributes:
        estimates: each free parameter's median and 90% interval, and whether the data determine it.
        samples: draws from the joint posterior, one array for each free parameter.
        derived: the like for what follows from them, such as `speed` and `persistence_time`.
        derived_samples: draws of those, each from the parameters in the same place of `samples`.
    """

    estimates: dict[str, Estimate]
    samples: dict[str, np.ndarray]
    derived: dict[str, Estimate] = dataclasses.field(default_factory=dict, kw_only=True)
    derived_samples: dict[str, np.ndarray] = dataclasses.field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        rows = [
            ("quantity" if self.derived else "parameter", "median", "90% interval", "unit", "")
        ] + [
            (name, f"{e.median:.3g}", f"{e.low:.3g} to {e.high:.3g}", e.unit, e.note)
            for name, e in (self.derived | self.estimates).items()
        ]
        return table(rows)
