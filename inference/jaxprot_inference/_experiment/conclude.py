"""Completing a measured comparison with what the model reads in its dishes."""

import numpy as np

from jaxprot_inference._checks.derived import BIAS, DERIVED
from jaxprot_inference._checks.misfit import MisfitSizes, misfit_sizes
from jaxprot_inference._experiment.comparison import Comparison, folder_names, worded
from jaxprot_inference._experiment.dishes import Dish, conditions_of, layout_in
from jaxprot_inference._experiment.effects import effects_of, modelled_contrasts
from jaxprot_inference._experiment.explain import Explanations
from jaxprot_inference._experiment.fitted import FittedExperiment
from jaxprot_inference._experiment.measured import Measured
from jaxprot_inference._experiment.pooled import usual_spread
from jaxprot_inference._experiment.readings import ReadDish, typical_dish
from jaxprot_inference._experiment.which_cells import which_cells
from jaxprot_inference._fit.conclude import checks_of, filopodia_of
from jaxprot_inference._fit.dishes import FittedDish
from jaxprot_inference._fit.fit import warn
from jaxprot_inference._fit.result import Result
from jaxprot_inference._posterior.inclusion import probabilities
from jaxprot_inference._results import verdict
from jaxprot_inference._results.cue import cue_in_words, with_strength
from jaxprot_inference._results.filopodia import qualified
from jaxprot_inference._results.kinds import kind_estimates, kinds_in_words
from jaxprot_inference._results.posterior import Posterior
from jaxprot_inference._results.records import Checks, Curves, Replicate


def conclude(
    dishes: list[Dish],
    measured: Measured,
    fitted: FittedExperiment,
    read: list[ReadDish],
    wholes: dict[str, Result],
    explanations: Explanations,
) -> Comparison:
    """`wholes` are the conditions' own fits, if each has one dish."""
    main, names, (findings, sources, _) = fitted.main, conditions_of(dishes), measured
    scales, chosen = main.dishes[0].observed.scales, main.provenance.settings.model == "auto"
    layout, kinds, users = layout_in(dishes), explanations.kinds, main.provenance.settings.own
    effects = effects_of(main.rng, layout, [each.readings for each in read], scales, own=users)
    checks = _checks(fitted, list(range(len(dishes))))
    filopodia = list(map(filopodia_of, fitted.fits, fitted.dishes))

    def replicate(at: int, adequate: bool) -> Replicate:
        dish, plain = fitted.dishes[at], findings.dishes[at][2]
        whole = wholes.get(dishes[at].condition)
        found = whole and whole.derived | whole.estimates
        return plain._replace(
            values=plain.values
            | (found or qualified(read[at].estimates, adequate, [filopodia[at]])),
            misfit_p_value=dish.tested.misfit.p_value,
            sits_out=[*(plain.sits_out or ()), *read[at].sits_out] or None,
            inclusion=probabilities(fitted.fits[at].model, [dish.drawn.states]),
            filopodia=filopodia[at],
            outside=dish.tested.misfit.outside or None,
        )

    results: dict[str, Posterior] = dict(wholes)
    conditions, known = {}, []
    for place, (name, folder) in enumerate(folder_names(names).items()):
        own, plain = np.flatnonzero(layout.conditions[:, place]).tolist(), findings.conditions[name]
        its, values = _checks(fitted, own), {q: each.values[place] for q, each in effects.items()}
        replicates = {dishes[at].replicate: replicate(at, its.adequacy.passed) for at in own}
        found, draws = typical_dish(main.rng, values, [read[at] for at in own], users)
        found = qualified(found, its.adequacy.passed, [filopodia[at] for at in own])
        known.append(found)
        if name in wholes:
            fit = wholes[name]._findings
            words, cautions, data, sorts = fit.verdict, fit.warnings, fit.data, fit.kinds
            cue = fit.cue or plain.cue
        else:
            results[name] = Posterior(
                {q: found[q] for q in main.listed},
                {q: draws[q] for q in main.listed},
                derived={q: found[q] for q in DERIVED if q in found},
                derived_samples={q: draws[q] for q in DERIVED if q in found},
            )
            cued = BIAS.name in effects
            cue = with_strength(plain.cue, draws[BIAS.name]) if plain.cue and cued else plain.cue
            words = verdict.of_checks(its, found, chosen, users)._replace(
                cue=cue and cue_in_words(cue)
            )
            cautions, data = verdict.failures(words, its), plain.data
            sorts = kind_estimates(main.rng, kinds[name], found["speed"], draws["speed"], cued)
            words = words._replace(kinds=kinds_in_words(sorts))
        conditions[name] = plain._replace(
            folder=folder if wholes else None,
            parameters=results[name].estimates,
            verdict=words,
            warnings=cautions,
            data=data,
            derived=results[name].derived,
            cue=cue,
            replicates=replicates,
            kinds=sorts,
        )

    contrasts = modelled_contrasts(effects, layout, known, checks.adequacy.passed, users)
    changes, tested, sure, cells_changed = {}, {}, {}, {}
    for place, contrast in contrasts.items():
        name, reference = names[place], names[layout.baselines[place]]
        changes[name], tested[name] = (
            contrast.changes,
            (findings.tested or {})[name] + contrast.tested,
        )
        sure[name] = findings.beyond_chance[name] + contrast.beyond_chance
        both = kinds[reference], kinds[name]
        cells_changed[name] = which_cells(
            main.rng, (reference, name), both, effects, place, sure[name]
        )
    varies = {name: each.pooled.variation for name, each in effects.items()}
    findings = findings._replace(
        beyond_chance=sure,
        changes=changes,
        conditions=conditions,
        model=main.additions,
        comparison_id=main.identity,
        variation=findings.variation and varies | findings.variation,
        provenance=main.provenance,
        derived_over=fitted.duration,
        tested=tested,
        causes=explanations.causes,
        explained=explanations.explained,
        which_cells=cells_changed,
        without_model=None,
        **checks._asdict(),
    )
    words = verdict.of_checks(checks, known[0], chosen, users)
    warn("", [] if wholes else verdict.failures(words, checks))
    sources = sources._replace(
        identity=main.identity,
        draws=[] if wholes else [each.derived_samples | each.samples for each in results.values()],
        own=[one for each in kinds.values() for one in each.dishes],
        readings=(sources.readings or {})
        | {name: np.array([dish.readings[name] for dish in read], float) for name in effects},
        usual=(sources.usual or {}) | {name: usual_spread(name, scales, users) for name in effects},
        curves=list(map(_curves, fitted.dishes)),
    )
    return worded(results, findings, sources)


def _checks(fitted: FittedExperiment, own: list[int]) -> Checks:
    """Of these dishes together; the sizes of the misfit are those of the median dish."""
    dishes = [fitted.dishes[at] for at in own]
    searches = [dish.tested.search for dish in dishes]
    sizes = [misfit_sizes(each.goal, each.expected(each.particles)) for each in searches]
    return checks_of(fitted.main, dishes, MisfitSizes(*np.median(sizes, axis=0).tolist()))


def _curves(dish: FittedDish) -> Curves:
    search, observed = dish.tested.search, dish.observed
    expected = np.median(search.expected(search.particles), axis=0)
    return Curves(observed.tracks.frame_interval, observed.scales.length, search.goal, expected)
