"""Estimates and draws, which every kind of fit gives."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxprot._plumbing import as_html, table
from jaxprot_inference._checks.estimates import Estimate, bound_of
from jaxprot_inference._models.own import Own

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each quantity: median, low, high (90%), unit, determined and note."""
        every = self.derived | self.estimates
        return pd.DataFrame(
            [(e.median, e.low, e.high, e.unit, e.identified, e.note) for e in every.values()],
            pd.Index(list(every), name="quantity"),
            ["median", "low", "high", "unit", "determined", "note"],
        )

    def plot(self, *names: str) -> "Figure":
        """Draw the values that each quantity may have, with its 90% interval shaded.

        Args:
            names: the quantities to show; by default all. One that is not determined is grey.
        """
        # Importing pyplot chooses a backend, which a command does not need.
        from jaxprot_inference._results.histograms import histograms

        every = self.derived | self.estimates
        if unknown := [name for name in names if name not in list(every)]:
            raise ValueError(f"This fit has no {unknown[0]!r}; choose from {', '.join(every)}.")
        chosen = {name: every[name] for name in names or every}
        return histograms(chosen, self.derived_samples | self.samples, self._own)

    @property
    def _own(self) -> Own | None:
        return None

    @property
    def _verdict(self) -> list[str]:
        return []

    def _repr_html_(self) -> str:
        return as_html(self._verdict, self.to_dataframe().drop(columns="determined"))

    def __repr__(self) -> str:
        rows = [
            ("quantity" if self.derived else "parameter", "median", "90% interval", "unit", "")
        ] + [
            (name, *_numbers(e), e.unit, e.note)
            for name, e in (self.derived | self.estimates).items()
        ]
        return table(rows)


def _numbers(estimate: Estimate) -> tuple[str, str]:
    if bound := bound_of(estimate):
        return "", bound
    return f"{estimate.median:.3g}", f"{estimate.low:.3g} to {estimate.high:.3g}"
