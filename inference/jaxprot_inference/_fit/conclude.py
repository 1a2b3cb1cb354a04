"""From a posterior and its checks to estimates, a verdict and advice."""

import dataclasses

import numpy as np
import scipy.stats

from jaxprot_inference._checks.convergence import worst_of
from jaxprot_inference._checks.derived import BIAS, DERIVED
from jaxprot_inference._checks.estimates import Estimate, derived_estimates, estimates
from jaxprot_inference._checks.misfit import TOGETHER, MisfitSizes, misfit_sizes
from jaxprot_inference._filopodia.records import FilopodiaFindings, Needed
from jaxprot_inference._fit.dishes import Fitted, FittedDish
from jaxprot_inference._kinds.kinds import Kinds
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.own import Own
from jaxprot_inference._models.parameter import without_the_microscope
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._posterior.inclusion import evidence, probabilities, switches_of
from jaxprot_inference._results import verdict
from jaxprot_inference._results.cue import (
    cue_in_words,
    cue_of_one_dish,
    interval_of,
    stage_or_cells,
)
from jaxprot_inference._results.data import describe_data
from jaxprot_inference._results.filopodia import (
    agreement_in_words,
    checks_in_words,
    failures,
    findings_of,
    is_refuted,
    qualified,
)
from jaxprot_inference._results.kinds import kind_estimates, kinds_in_words
from jaxprot_inference._results.records import (
    Adequacy,
    Adjustments,
    Calibration,
    Checks,
    Evidence,
    FitFindings,
    Interval,
    Need,
    OwnSummary,
    SimulationCounts,
    Tracking,
    Training,
)
from jaxprot_inference._results.storage import FORMAT_VERSION
from jaxprot_inference._results.time_course import change_in_words, course_of
from jaxprot_inference._summaries.statistics import FAMILY, INFORMATIVE
from jaxprot_inference._tuning import TUNING


def conclude(
    fitted: Fitted,
    dish: FittedDish,
    training: Training,
    shown: Evidence,
    would_settle: dict[str, dict[str, float]],
    would_measure: dict[str, Needed | None],
    kinds: Kinds,
) -> FitFindings:
    trained, scales = dish.trained, training.scales
    sizes = misfit_sizes(shown.observed, shown.predicted) if len(shown.predicted) else None
    checks, contest = checks_of(fitted, [dish], sizes), shown.contest
    found, cautions = estimates_of(fitted, dish)
    course, change = course_of(dish.filmed.tracks)
    # The model's cells are steady, and of one kind.
    mixed = change is not None or len(kinds.shares) > 1
    filopodia = filopodia_of(fitted, dish)
    favoured = checks.adequacy.passed and contest and contest.favours_the_model
    if mixed or not favoured or is_refuted([filopodia]):
        found = qualified(found, checks.adequacy.passed, [filopodia])
    settings, cue = training.provenance.settings, None
    words = verdict.of_checks(checks, found, settings.model == "auto", settings.own)
    words = words._replace(alternatives=verdict.alternatives(contest))
    if filopodia:
        words = words._replace(
            agreement=agreement_in_words(filopodia, scales.time_label),
            filopodia=" ".join(checks_in_words(filopodia)),
        )
        cautions += failures(filopodia, scales.time_label)
    if settings.cue is not None:
        cue = cue_of_one_dish(dish.filmed, settings.cue == "fit", dish.drawn.derived[BIAS.name])
        caveat = stage_or_cells(cue, []) * cue.detected
        words = words._replace(cue=f"{cue_in_words(cue)} {caveat}".strip())
    speeds = scales.to_user(DERIVED, dish.drawn.derived)["speed"]
    sorts = kind_estimates(fitted.rng.spawn(1)[0], kinds, found["speed"], speeds, cue is not None)
    words = words._replace(kinds=kinds_in_words(sorts))
    if change:
        words = words._replace(
            time=f"The movie is not steady: {change_in_words(change, scales.time_unit)}. The "
            "estimates mix before and after; `jaxprot compare --change-at` tells them apart."
        )
    cautions += [kinds_in_words(sorts)] * (len(sorts) > 1)
    own_summaries = _own_summaries(settings.own, shown, trained.emulator.informative)
    cautions += verdict.left_out(own_summaries or {})
    cautions += _unfinished(fitted, dish) if settings.own else []
    design = dish.filmed.design
    n_simulated, tracking = len(trained.design.seen), _tracking(design, scales)
    movie = scales._replace(time=scales.time * design.interval)
    return FitFindings(
        format_version=FORMAT_VERSION,
        fit_id=training.identity,
        verdict=words,
        parameters={name: found[name] for name in fitted.listed},
        warnings=[*verdict.failures(words, checks), *cautions],
        advice=[
            *verdict.tracking(tracking, scales, cue is not None),
            *verdict.advice(checks.adequacy, settings, n_simulated, len(design.seen)),
            *(
                verdict.would_settle(
                    fitted.model.parameters[n],
                    would_settle.get(n),
                    would_measure,
                    n_simulated,
                    movie,
                )
                for n in would_measure | would_settle
            ),
        ],
        held_out_scores=contest and contest.scores(),
        simulations=SimulationCounts(
            trained.n_rounds, trained.n_simulations, n_simulated, trained.n_overflowed
        ),
        provenance=training.provenance,
        data=describe_data(dish.filmed)[0],
        model=fitted.additions,
        additions=_needs(fitted, dish),
        tracking=tracking,
        derived={name: found[name] for name in dish.drawn.derived},
        derived_over=trained.derivation.horizon * scales.time,
        held_out_margins=contest and contest.margins(),
        would_settle=would_settle,
        cue=cue,
        kinds=sorts,
        time_course=course,
        change_in_time=change,
        filopodia=filopodia,
        would_measure=would_measure,
        own_summaries=own_summaries,
        **checks._asdict(),
    )


def estimates_of(fitted: Fitted, dish: FittedDish) -> tuple[dict[str, Estimate], list[str]]:
    """The derived quantities and the listed parameters, and warnings about the prior."""
    model, scales, outside = fitted.model, dish.observed.scales, dish.tested.misfit.outside
    latents, draws = dish.drawn.states, scales.to_user(DERIVED, dish.drawn.derived)
    found, cautions = estimates(model, scales, latents, outside)
    horizon = dish.trained.derivation.horizon
    derived = derived_estimates(model, scales, latents, draws, horizon, outside)
    return derived | {name: found[name] for name in fitted.listed}, cautions


def filopodia_of(fitted: Fitted, dish: FittedDish) -> FilopodiaFindings | None:
    if (own := dish.filopodia) is None:
        return None
    scales, (tested, _, drawn) = dish.observed.scales, own.tracks
    found = estimates(fitted.model, scales, drawn.states, tested.misfit.outside)[0]
    without = {name: found[name] for name in without_the_microscope(fitted.listed)}
    return findings_of(own.alone, scales, own.agreement, without)


def checks_of(fitted: Fitted, dishes: list[FittedDish], sizes: MisfitSizes | None) -> Checks:
    """Of these dishes together. Their tests of misfit are joined by Fisher's method."""
    misfits = [dish.tested.misfit for dish in dishes]
    # Dishes of short tracks were fitted apart, under the additions that the others have.
    own = [dish for dish in dishes if any(dish is one for one in fitted.dishes)] or fitted.dishes
    p_value = float(scipy.stats.combine_pvalues([each.p_value for each in misfits]).pvalue)
    failed = list(dict.fromkeys(aspect for each in misfits for aspect in each.failed))
    passed, outside = p_value > TUNING.check_level, all(each.outside for each in misfits)
    failed = [] if passed else failed or [TOGETHER]
    used, coverage = own[0].trained.emulator.informative, fitted.coverage
    wanted = INFORMATIVE & ((FAMILY != "along_cue") | (fitted.options.cue is not None))
    size = float(np.median([dish.trained.discrepancy for dish in dishes]))
    return Checks(
        adequacy=Adequacy(passed, p_value, failed, outside, size, sizes),
        calibration=Calibration(
            passed=not outside and all(each.safe for each in coverage.values()),
            data_sets=coverage["speed"].n_sets,
            parameters={name: coverage[name] for name in fitted.listed},
            derived={name: coverage[name] for name in DERIVED if name in coverage},
        ),
        inclusion=probabilities(fitted.model, [dish.drawn.states for dish in own]),
        sampler=worst_of(dish.drawn.convergence for dish in dishes),
        adjustments=Adjustments(
            temperature=own[0].trained.temperature,
            discrepancy=size,
            summaries_used=int(used.sum()),
            summaries_left_out=FAMILY[wanted & ~used[: FAMILY.size]].tolist(),
        ),
    )


def _needs(fitted: Fitted, dish: FittedDish) -> dict[str, Need]:
    """To weigh additions that were asked for, the chains go on with leave to switch them off."""
    model, states, goal = fitted.model, dish.drawn.states, dish.tested.search.goal
    if (names := [name for name in model.additions if name in model.free]) != model.optional:
        freed = dataclasses.replace(dish.trained, switches=switches_of(model, names))
        states = np.concatenate(
            freed.chains(fitted.rng, model, goal, dish.tested.search.measured).draws(25, 2)[10:]
        )
    shares, gains = probabilities(model, [states]), evidence(model, states, names)
    return {n: Need(shares[n] >= TUNING.needed, gains[n]) for n in names if n in fitted.additions}


def _own_summaries(
    own: Own | None, shown: Evidence, used: np.ndarray
) -> dict[str, OwnSummary] | None:
    found = {}
    for place, (name, (centre, spread)) in enumerate(
        own.summaries.items() if own else (), FAMILY.size
    ):
        predicted = centre + spread * shown.predicted[:, place]
        predicted = predicted[np.isfinite(predicted)]
        band = Interval(*interval_of(predicted)) if predicted.size else None
        found[name] = OwnSummary(
            float(centre + spread * shown.observed[place]), band, bool(used[place])
        )
    return found or None


def _unfinished(fitted: Fitted, dish: FittedDish) -> list[str]:
    """The emulator learns nothing where simulations fail, and only guesses there."""
    lost = np.mean(~dish.tested.search.latest.finished)
    return [
        f"The estimates may be wrong, since in {lost:.0%} of the simulations near them "
        f"{fitted.model.trouble}"
    ] * bool(lost > TUNING.most_unfinished)


def _tracking(design: Design, scales: Scales) -> Tracking:
    radius = design.search_radius and design.search_radius * scales.length
    if design.stage is None:
        return Tracking(None, None, radius, design.flows)
    cell, frame = np.nonzero(design.seen[:, 1:] & design.seen[:, :-1])
    steps = scales.length * np.diff(design.stage.path, axis=0)[design.stage.starts[cell] + frame]
    drift, shaking = steps.mean(axis=0), float(np.sqrt(steps.var(axis=0).sum()))
    return Tracking(
        (drift / (scales.time * design.interval)).tolist(), shaking, radius, design.flows
    )
