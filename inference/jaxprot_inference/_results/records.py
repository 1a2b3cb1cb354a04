"""What a fit, a fit by moments and a comparison found. Each field is a key of the stored file."""

import dataclasses
from typing import NamedTuple

from jaxprot_inference._checks.calibration import Coverage
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.held_out import Margin
from jaxprot_inference._checks.misfit import MisfitSizes
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._format_1 import trained as format_1
from jaxprot_inference._models.filopodia.prior import Prior
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.data import Data
from jaxprot_inference._results.provenance import Provenance


class Training(NamedTuple):
    """An estimator."""

    identity: str  # a hash of all that decided the training
    provenance: Provenance
    prior: Prior
    scales: Scales
    trained: Trained


class TrainingInFormat1(NamedTuple):
    identity: str
    provenance: Provenance
    prior: Prior
    scales: Scales
    trained: format_1.Trained


class Verdict(NamedTuple):
    adequacy: str
    identifiability: str
    calibration: str
    alternatives: str
    model: str | None = None

    @property
    def lines(self) -> list[str]:
        """In the order in which they are read."""
        return list(filter(None, (self.adequacy, self.model, *self[1:4])))


class Adequacy(NamedTuple):
    passed: bool
    p_value: float
    failed: list[str]
    outside: bool
    discrepancy: float
    sizes: MisfitSizes | None = None


class Calibration(NamedTuple):
    passed: bool
    data_sets: int
    parameters: dict[str, Coverage]
    derived: dict[str, Coverage] | None = None


class Need(NamedTuple):
    """Of one addition: whether the fit is clearly worse without it, and by how much chi-squared."""

    needed: bool
    gain: float


class Tracking(NamedTuple):
    """What was measured of the stage and the tracker, in the user's units; None if not found."""

    drift: list[float] | None  # a velocity
    shaking: float | None  # the root mean square shift between frames, beyond the drift
    search_radius: float | None


class SimulationCounts(NamedTuple):
    rounds: int
    total: int
    cells_in_each: int
    overflowed: int


class FitFindings(NamedTuple):
    format_version: int
    fit_id: str
    verdict: Verdict
    parameters: dict[str, Estimate]
    warnings: list[str]
    advice: list[str]
    adequacy: Adequacy
    calibration: Calibration
    held_out_scores: dict[str, dict[str, float]] | None
    simulations: SimulationCounts
    provenance: Provenance
    data: Data
    # Format 1 has none of these.
    model: list[str] | None = None
    additions: dict[str, Need] | None = None
    tracking: Tracking | None = None
    derived: dict[str, Estimate] | None = None
    derived_over: float | None = None  # the time that diffusivity and directness are measured over
    held_out_margins: dict[str, Margin] | None = None
    would_settle: dict[str, dict[str, float]] | None = None


@dataclasses.dataclass(frozen=True)
class MomentEstimate(Estimate):
    standard_error: float


class MomentVerdict(NamedTuple):
    adequacy: str
    identifiability: str
    convergence: str


class MomentAdequacy(NamedTuple):
    passed: bool
    outside: bool
    discrepancy: float


class MomentCounts(NamedTuple):
    cells: int
    moments: int


class MomentFindings(NamedTuple):
    format_version: int
    method: str
    verdict: MomentVerdict
    parameters: dict[str, MomentEstimate]
    warnings: list[str]
    adequacy: MomentAdequacy
    misses: dict[str, float]
    settled: bool
    simulations: MomentCounts
    provenance: Provenance
    data: Data


@dataclasses.dataclass(frozen=True)
class Change:
    """How one parameter differs from its value in the reference condition.

    Attributes:
        kind: "ratio" (condition / reference) or "difference" (condition − reference).
        median: the posterior median of the change.
        low, high: the ends of its central 90% interval.
        changed: whether the interval excludes no change.
        identified: whether the data determine the parameter in both conditions.
    """

    kind: str
    median: float
    low: float
    high: float
    changed: bool
    identified: bool


class Condition(NamedTuple):
    folder: str
    parameters: dict[str, Estimate]
    verdict: Verdict
    warnings: list[str]
    data: Data
    derived: dict[str, Estimate] | None = None


class ComparisonFindings(NamedTuple):
    format_version: int
    reference: str
    verdict: list[str]
    beyond_chance: dict[str, list[str]]
    changes: dict[str, dict[str, Change]]
    conditions: dict[str, Condition]
    command: str | None = None
    model: list[str] | None = None
