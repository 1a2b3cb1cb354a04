"""After the tracks alone: the filopodia alone, whether the two agree, and then both together."""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.calibration import Coverage, coverage_of
from jaxprot_inference._checks.fresh_sets import put_to_test
from jaxprot_inference._filopodia.agreement import agreement_of, with_loss
from jaxprot_inference._filopodia.alone import Alone, fit_alone
from jaxprot_inference._filopodia.joint import joined, through_both
from jaxprot_inference._filopodia.observed import Measurements
from jaxprot_inference._filopodia.records import Agreement
from jaxprot_inference._filopodia.search import FilopodiaSearch
from jaxprot_inference._fit.sampled import Sampled, Work
from jaxprot_inference._models.filopodia.model import Filopodia
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.summarise import Summaries
from jaxprot_inference._threads import LARGE_AT_ONCE, in_parallel_with
from jaxprot_inference._tuning import TUNING


class WithFilopodia(NamedTuple):
    """Of one dish."""

    tracks: Sampled  # alone
    alone: Alone
    agreement: Agreement
    search: FilopodiaSearch  # as it was last used


def add_filopodia(
    work: Work,
    tracks: list[Sampled],
    summaries: list[Summaries],
    measurements: dict[int, Measurements],
    scales: Scales,
) -> tuple[list[Sampled], dict[str, Coverage], dict[int, WithFilopodia]]:
    """A dish whose filopodia clash with its tracks goes on without them."""
    rng, model, effort = work.rng, work.model, work.simulator.effort
    assert isinstance(model, Filopodia)
    with work.simulator.stage("the filopodia by themselves"):
        alone = fit_alone(rng, model, list(measurements.values()), scales.time, effort)

    def judged(rng: np.random.Generator, task: tuple[int, Alone]) -> tuple[Search, WithFilopodia]:
        (at, own), level = task, TUNING.clash_level / len(measurements)
        tested, trained, (states, *_) = tracks[at]
        found = agreement_of(rng, model, measurements[at], states, scales.time, effort, level)
        search, lost = joined(rng, tested.search, trained.likelihood, states, own)
        found = with_loss(found, lost, model, states, own.drawn.states)
        return search, WithFilopodia(tracks[at], own, found, own.search)

    with work.simulator.stage("whether tracks and filopodia agree"):
        tasks = list(zip(measurements, alone, strict=True))
        both = dict(
            zip(measurements, in_parallel_with(rng, judged, tasks, LARGE_AT_ONCE), strict=True)
        )
    added = {at: own for at, (_, own) in both.items()}
    agreeing = {at: own.search for at, own in added.items() if not own.agreement.clash}
    if not agreeing:
        with work.simulator.stage("checking the intervals"):
            trained, tested = [one.trained for one in tracks], [one.tested for one in tracks]
            return tracks, coverage_of(rng, model, trained, tested, effort), added

    searches = [
        both[at][0] if at in agreeing else one.tested.search for at, one in enumerate(tracks)
    ]
    searches, agreeing = through_both(rng, work.simulator, searches, agreeing)
    tested = put_to_test(rng, work.simulator, searches, summaries)
    for at, search in agreeing.items():
        added[at] = added[at]._replace(search=search)
        goals = search.goals_at(rng, tested[at].for_checking.truths)
        tested[at] = tested[at]._replace(measured_goals=goals)
    return *work.sampled(tested), added
