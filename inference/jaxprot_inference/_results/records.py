"""What a fit, a fit by moments and a comparison found. Each field is a key of the stored file."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxprot.tracks.statistics import ChangeInTime
from jaxprot_inference._checks.calibration import Coverage
from jaxprot_inference._checks.convergence import Convergence
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.held_out import HeldOut, Margin
from jaxprot_inference._checks.misfit import MisfitSizes
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._filopodia.records import FilopodiaFindings, Needed
from jaxprot_inference._kinds.kinds import OwnCells
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.joint_prior import Prior
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.cause_records import Cause, Explained
from jaxprot_inference._results.data import Data
from jaxprot_inference._results.provenance import Provenance
from jaxprot_inference._summaries.film import Film
from jaxprot_inference._summaries.measures import Cells, Over


class Training(NamedTuple):
    """An estimator."""

    identity: str  # a hash of all that decided the training
    provenance: Provenance
    prior: Prior
    scales: Scales
    trained: Trained  # or, in a file of an older format, that format's record
    listed: list[str] | None = None  # the parameters that are shown, if not all
    stage_removed: bool | None = None  # from the tracks that it was trained for


class Evidence(NamedTuple):
    """What the report draws and predictions copy, in frames and mean steps."""

    identity: str  # of the fit
    observed: np.ndarray  # (summaries,)
    predicted: np.ndarray  # (posterior draws, summaries)
    observed_tracks: np.ndarray  # (cells, frames, 2), NaN where not seen
    simulated_tracks: np.ndarray
    contest: HeldOut | None
    design: Design | None = None  # of all the cells; format 1 has only the estimator's
    first_times: np.ndarray | None = None  # of each of those, in the user's units
    directions: list[np.ndarray] | None = None  # with a cue: of real and simulated tracks
    unlisted: dict[str, np.ndarray] | None = None  # the improbable additions' draws, as `samples`
    diverging: np.ndarray | None = None  # for each draw
    cells: OwnCells | None = None
    film: Film | None = None


class Verdict(NamedTuple):
    adequacy: str
    identifiability: str
    calibration: str
    alternatives: str
    model: str | None = None
    cue: str | None = None
    sampler: str | None = None
    adjustments: str | None = None
    kinds: str | None = None
    time: str | None = None
    agreement: str | None = None  # of the tracks and any measured filopodia
    filopodia: str | None = None

    @property
    def lines(self) -> list[str]:
        """In the order in which they are read."""
        first = (
            self.agreement,
            self.filopodia,
            self.adequacy,
            self.time,
            self.kinds,
            self.model,
            self.cue,
        )
        return list(filter(None, (*first, *self[1:4], self.sampler, self.adjustments)))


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
    """Of one addition: whether the data show it, and twice the log of its Bayes factor."""

    needed: bool
    gain: float


class Tracking(NamedTuple):
    """What was measured of the stage and the tracker, in the user's units; None if not found."""

    drift: list[float] | None  # a velocity
    shaking: float | None  # the root mean square shift between frames, beyond the drift
    search_radius: float | None
    flows: bool = False  # whether the moving objects share a motion that the still ones do not


class Interval(NamedTuple):
    """A central value and the ends of its 90% interval."""

    median: float
    low: float
    high: float


class Adjustments(NamedTuple):
    """All that makes the likelihood other than that of all the summaries, with their own errors."""

    temperature: float
    discrepancy: float
    summaries_used: int
    summaries_left_out: list[str]  # the family of each that the tracks are too short for


class Checks(NamedTuple):
    """What is found of a fit and of an experiment alike."""

    adequacy: Adequacy
    calibration: Calibration
    inclusion: dict[str, float]  # each addition's probability
    sampler: Convergence
    adjustments: Adjustments


class Cue(NamedTuple):
    """How the cells of a fit or a condition follow a cue."""

    strength: Interval | None  # None with no model
    angle_degrees: float
    detected: bool
    fitted: bool  # whether the angle was found from the tracks
    forward_index: Interval
    sideways_index: Interval
    centre_of_mass: list[float]
    rayleigh_p_value: float | None  # None for several dishes, whose cells are not independent
    marked: bool  # whether immobile objects showed the stage, in most dishes
    towards_a_point: bool | None = None  # if so, angles are from the way to it; from format 7


class Kind(NamedTuple):
    """One kind of cell.

    Attributes:
        name: such as "faster" or "non-responders"; "all" for the only kind.
        share: its share of the cells, not counting immobile objects.
        speed: its mean speed, free of noise.
        persistence: the mean cosine of its turns, as measured.
        cue_strength: its mean velocity along any cue, over its speed.
    """

    name: str
    share: Estimate
    speed: Estimate
    persistence: Estimate
    cue_strength: Estimate | None = None


class Course(NamedTuple):
    """As in `jaxprot.tracks.statistics.TimeCourse`."""

    times: list[float]
    speed: list[float]
    speed_error: list[float]
    heading: list[list[float]]
    heading_error: list[list[float]]


class SimulationCounts(NamedTuple):
    rounds: int
    total: int
    cells_in_each: int
    overflowed: int


class OwnSummary(NamedTuple):
    """The mean over the cells of one of the user's own, in the user's units."""

    observed: float
    predicted: Interval | None  # over data sets simulated from the posterior
    used: bool  # not if some simulated sets had no value for it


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
    cue: Cue | None = None
    # From format 4.
    inclusion: dict[str, float] | None = None
    sampler: Convergence | None = None
    adjustments: Adjustments | None = None
    # From format 5.
    kinds: list[Kind] | None = None
    time_course: Course | None = None
    change_in_time: ChangeInTime | None = None
    # From format 6.
    filopodia: FilopodiaFindings | None = None
    would_measure: dict[str, Needed | None] | None = None
    # From format 8.
    own_summaries: dict[str, OwnSummary] | None = None

    @property
    def own(self) -> Own | None:
        return self.provenance.settings.own


class FilopodiaFitFindings(NamedTuple):
    """Of filopodia with no tracks."""

    format_version: int
    method: str
    verdict: list[str]
    parameters: dict[str, Estimate]
    derived: dict[str, Estimate]
    warnings: list[str]
    filopodia: FilopodiaFindings
    time_unit: str
    calibration: Calibration
    sampler: Convergence
    inclusion: dict[str, float]
    provenance: Provenance
    draws_of: str  # ties posterior.nc to this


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
        low: the lower end of its central 90% interval.
        high: the upper end.
        changed: whether the interval excludes no change.
        identified: whether the data determine the parameter in both conditions.
        p_value: the chance of so large a change if there is none; None if it was not tested.
        p_adjusted: the same, allowing for all the tests that were made with it.
        low_95: the lower end of a 95% interval.
        high_95: the upper end.
    """

    kind: str
    median: float
    low: float
    high: float
    changed: bool
    identified: bool
    p_value: float | None = None
    p_adjusted: float | None = None
    low_95: float | None = None
    high_95: float | None = None


class Answer(NamedTuple):
    """To one question of a design, about one quantity."""

    question: str
    quantity: str
    kind: str  # as in a `Change`
    estimate: float
    low: float
    high: float
    p_value: float | None
    p_adjusted: float | None
    finding: str
    in_words: str  # empty unless it is beyond chance


class Variation(NamedTuple):
    """Standard deviations, of the logarithm for what is compared by ratio."""

    between_replicates: Interval  # shared by a replicate's dishes, so pairing removes it
    between_dishes: Interval


class Replicate(NamedTuple):
    data: Data
    values: dict[str, Estimate]  # measured, derived and fitted
    misfit_p_value: float | None  # None with no model
    stands_apart: list[str]  # the measures in which it does
    sits_out: list[str] | None = None  # the quantities that its tracks are too short to count in
    levels: dict[str, str] | None = None  # such as its donor and its dish, the outermost first
    inclusion: dict[str, float] | None = None
    time_course: Course | None = None
    change_in_time: ChangeInTime | None = None
    filopodia: FilopodiaFindings | None = None
    # From format 7.
    paired_by: str | None = None  # the donor, day or the like that it shares with other dishes
    outside: bool | None = None  # whether its tracks are unlike all that was simulated
    towards: list[float] | None = None  # the point that its forward index refers to


class Condition(NamedTuple):
    folder: str | None  # of its own fit, which it has if no condition has replicates
    parameters: dict[str, Estimate]
    verdict: Verdict
    warnings: list[str]
    data: Data
    derived: dict[str, Estimate] | None = None
    cue: Cue | None = None
    replicates: dict[str, Replicate] | None = None
    factors: dict[str, str] | None = None  # such as its genotype and its dose
    kinds: list[Kind] | None = None
    measured: dict[str, Estimate] | None = None  # in its typical dish; from format 7


class WhichCells(NamedTuple):
    """Whether a condition differs from its reference in all of its cells, or in some."""

    findings: list[str]  # such as "fewer cells respond" or "each responds less"
    sentences: list[str]
    # If both follow a cue: the ratios of the shares that do, and of how strongly those do.
    responders: Interval | None = None
    response: Interval | None = None
    # If either has kinds that move differently: for each kind.
    share_differences: list[Interval] | None = None
    speed_ratios: list[Interval] | None = None


class ComparisonFindings(NamedTuple):
    format_version: int
    reference: str
    verdict: list[str]
    beyond_chance: dict[str, list[str]]
    changes: dict[str, dict[str, Change]]
    conditions: dict[str, Condition]
    command: str | None = None
    # Format 1 has none of these.
    model: list[str] | None = None
    comparison_id: str | None = None
    measured_changes: dict[str, dict[str, Change]] | None = None  # of what needs no model
    methods: str | None = None
    variation: dict[str, Variation] | None = None  # if there are replicates
    adequacy: Adequacy | None = None
    calibration: Calibration | None = None
    provenance: Provenance | None = None
    derived_over: float | None = None  # as in a fit; from format 3
    # From format 4.
    tested: dict[str, list[str]] | None = None  # the quantities that could have been beyond chance
    inclusion: dict[str, float] | None = None  # the mean of the dishes'
    sampler: Convergence | None = None
    adjustments: Adjustments | None = None
    # From format 5.
    causes: dict[str, dict[str, Cause]] | None = None
    explained: dict[str, Explained] | None = None
    which_cells: dict[str, WhichCells] | None = None
    change_at: float | None = None
    references: dict[str, str] | None = None  # with that: what each is compared with
    # From format 7.
    measured_over: Over | None = None
    only_occasion: str | None = None  # the day or donor, if all the dishes are of one
    dated: bool | None = None  # whether the replicates' names are dates, which were allowed for
    questions: list[Answer] | None = None  # of interactions and trends, if the design poses any
    questions_95: list[Answer] | None = None  # the same, with 95% intervals
    without_model: str | None = None  # why, if none was fitted: "not asked for" or "not yet"

    @property
    def own(self) -> Own | None:
        return self.provenance and self.provenance.settings.own

    def reference_of(self, condition: str) -> str:
        return (self.references or {}).get(condition, self.reference)

    @property
    def data(self) -> Data:
        """The reference's, whose units are those of all."""
        return self.conditions[self.reference].data

    @property
    def dishes(self) -> list[tuple[str, str, Replicate]]:
        """Each with the names of its condition and its replicate."""
        return [
            (condition, name, dish)
            for condition, each in self.conditions.items()
            for name, dish in (each.replicates or {}).items()
        ]

    @property
    def by_name(self) -> dict[str, Replicate]:
        """The dishes, named as briefly as tells them apart."""
        return {f"{c}/{r}" if self.variation else c: dish for c, r, dish in self.dishes}

    def changes_of(self, condition: str) -> dict[str, Change]:
        """The measured ones first."""
        return (self.measured_changes or {}).get(condition, {}) | self.changes[condition]


class Curves(NamedTuple):
    """A dish's summaries and its fitted model's, in units of `length` and of its frames."""

    interval: float
    length: float
    observed: np.ndarray
    expected: np.ndarray


class Sources(NamedTuple):
    """What a comparison's figures and tables are made from."""

    identity: str
    dishes: list[Cells]
    # For each condition, if it has no fit of its own.
    draws: list[dict[str, np.ndarray]]
    own: list[OwnCells] | None = None  # for each dish
    # From format 7. By quantity: a `Reading` for each dish, and the usual spread between dishes.
    readings: dict[str, np.ndarray] | None = None
    usual: dict[str, float] | None = None
    # For each dish.
    films: list[Film] | None = None
    curves: list[Curves] | None = None
