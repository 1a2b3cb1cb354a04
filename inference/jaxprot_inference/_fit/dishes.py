"""From one dish or many to their posteriors: the search, the fresh sets, the chains, the check."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np

from jaxprot import MeasuredFilopodia
from jaxprot.tracks import statistics
from jaxprot_inference._checks.calibration import Coverage
from jaxprot_inference._checks.estimates import Estimate
from jaxprot_inference._checks.fresh_sets import Tested, put_to_test
from jaxprot_inference._checks.long_chains import Drawn
from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._filopodia.observed import observe_filopodia
from jaxprot_inference._filopodia.priors import with_filopodia
from jaxprot_inference._fit.checkpoint import File, identity_of, keeper, resume
from jaxprot_inference._fit.compile_ahead import compiling_ahead
from jaxprot_inference._fit.options import Options
from jaxprot_inference._fit.own_code import model_to_fit
from jaxprot_inference._fit.sampled import Sampled, Work
from jaxprot_inference._fit.with_filopodia import WithFilopodia, add_filopodia
from jaxprot_inference._kinds.kinds import Source
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.filopodia.family import as_asked
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._models.parameter import without_the_microscope
from jaxprot_inference._posterior.closing_in import through
from jaxprot_inference._posterior.inclusion import listed, switches_of
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._results.provenance import (
    Provenance,
    filopodia_digest,
    provenance_of,
    seed_words,
)
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.summarise import summarise_observed
from jaxprot_inference._threads import fit_settings
from jaxprot_inference._tuning import TUNING


class FittedDish(NamedTuple):
    filmed: Observed  # with the stage and the tracker in its design,
    observed: Observed  # and as it was fitted
    tested: Tested
    trained: Trained
    drawn: Drawn
    filopodia: WithFilopodia | None = None

    @property
    def is_joint(self) -> bool:
        """Whether its posterior heeds filopodia too."""
        return self.tested.search.measured is not None

    @property
    def of_tracks(self) -> Sampled:
        """Its posterior without them."""
        return (
            self.filopodia.tracks
            if self.filopodia
            else Sampled(self.tested, self.trained, self.drawn)
        )


class Fitted(NamedTuple):
    options: Options
    identity: str
    provenance: Provenance
    rng: np.random.Generator
    model: WithPrior
    dishes: list[FittedDish]
    listed: list[str]  # the parameters that are shown
    coverage: dict[str, Coverage]  # of those, and of the derived quantities

    @property
    def additions(self) -> list[str]:
        """Those that are more likely than not, or were asked for."""
        unlisted = set(self.model.free) - set(self.listed)
        return [name for name in self.model.additions if name not in unlisted]


def source_of(fitted: Fitted, dish: FittedDish, speed: Estimate) -> Source:
    """For its kinds of cell. Where the model cannot give a speed, the measured one stands in."""
    measured = statistics.speeds(dish.filmed.tracks).mean.value
    return Source(
        dish.filmed, fitted.model, dish.drawn.states, speed.median if speed.identified else measured
    )


def fit_dishes(
    key: jax.Array,
    filmed: list[Observed],
    options: Options,
    checkpoint: File = None,
    horizon: int | None = None,
    label: str = "",
    filopodia: Sequence[MeasuredFilopodia | None] = (),
) -> Fitted:
    """The dishes are in the same scales. `horizon` is as in `train`; `label` begins each line.

    `filopodia` has an entry for each dish, if any has some.
    """
    asked, effort, scales = as_asked(options.model), options.effort, filmed[0].scales
    possible = [name for name in ADDITIONS if any(name in one.possible_additions for one in filmed)]
    given = {at: each for at, each in enumerate(filopodia) if each is not None}
    chosen = with_filopodia(options.chosen, given.values(), scales.time)
    filmed = filmed if asked == "paper" else [one.with_tracker() for one in filmed]
    measurements = {at: observe_filopodia(each, scales, filmed[at]) for at, each in given.items()}
    # Dishes that share an emulator cannot each teach it a stage of their own.
    dishes = [one.without_stage() for one in filmed] if filmed[1:] else filmed
    model, own = model_to_fit(options.code, dishes, chosen, options.model, possible)
    provenance = provenance_of(key, dishes, model, effort, asked, options.cue).with_own(own)
    if given:
        provenance = provenance._replace(filopodia_sha256=filopodia_digest(filopodia))
    identity = identity_of(provenance, model.prior, dishes, *options.code.digest)
    rng = np.random.default_rng(seed_words(key))
    saved, keep = resume(checkpoint, identity), keeper(checkpoint, identity)
    simulator = Simulator(seed_words(key), effort, saved, keep, label if options.progress else None)
    work = Work(rng, simulator, model, horizon)

    with fit_settings(), compiling_ahead(dishes[0].design):
        summaries = [summarise_observed(dish, own=model.summaries) for dish in dishes]
        searches = [
            Search(model, dish.design, seen.values[0], switches_of(model))
            for dish, seen in zip(dishes, summaries, strict=True)
        ]
        searches = through(rng, simulator, searches, TUNING.schedule)
        tested = put_to_test(rng, simulator, searches, summaries)
        posteriors, coverage = work.sampled(tested, calibrated=not given)
        added: dict[int, WithFilopodia] = {}
        if given:
            posteriors, coverage, added = add_filopodia(
                work, posteriors, summaries, measurements, scales
            )
    fitted = [
        FittedDish(filmed[at], dishes[at], *each, added.get(at))
        for at, each in enumerate(posteriors)
    ]
    shown = listed(model, [dish.drawn.states for dish in fitted])
    if not any(dish.is_joint for dish in fitted):
        shown = without_the_microscope(shown)
    coverage = {n: each for n, each in coverage.items() if n in shown or n not in model.free}
    return Fitted(options, identity, provenance, rng, model, fitted, shown, coverage)
