"""For each condition: from the fitted dishes to its causes, as they are reported."""

import numpy as np
import scipy.special

from jaxprot_inference._experiment.causes import wording
from jaxprot_inference._experiment.causes.curves import curves_of
from jaxprot_inference._experiment.causes.filopodia import PLACES, Shown, shown_by
from jaxprot_inference._experiment.causes.predicted import Predictor, Side
from jaxprot_inference._experiment.causes.seen import Dishes, errors_of
from jaxprot_inference._experiment.causes.weigh import Weighing, weigh
from jaxprot_inference._experiment.fitted import FittedExperiment
from jaxprot_inference._experiment.hierarchy import Layout
from jaxprot_inference._models.filopodia.causes import Way, Ways, between_dishes, causes_for
from jaxprot_inference._results.cause_records import Cause, Explained, Pair
from jaxprot_inference._tuning import TUNING

Causes = dict[str, Cause]

_MOST_PAIRS = 3


def causes_of(
    rng: np.random.Generator,
    fitted: FittedExperiment,
    layout: Layout,
    names: list[str],
    place: int,
    in_time: bool = False,
) -> tuple[Causes, Explained]:
    """Of the condition at this place, against its reference; `in_time` if that is its own start."""
    members, base = [_counting(fitted, own) for own in layout.conditions.T], layout.baselines[place]
    cued, effort = fitted.main.options.cue is not None, fitted.main.options.effort
    every = causes_for(fitted.main.model)
    offered = {"none": (), **{name: ways for name, ways in every.items() if cued or name != "cue"}}
    if not (members[base] and members[place]):
        untried = {name: _untried(ways, 1 / len(offered), False) for name, ways in offered.items()}
        effect = wording.subject(names[place], names[base], in_time)
        return untried, Explained(0.0, [], {}, [wording.not_weighed(effect)])
    sides = {
        at: Side(fitted.fits[own[0]].model, [fitted.dishes[dish] for dish in own])
        for at, own in enumerate(members)
        if own
    }
    predictor = Predictor(rng, (sides[base], sides[place]), TUNING.anchors_for_causes)
    # The other conditions' dishes show how days and dishes vary, if they have the same summaries.
    used = sides[base].informative & sides[place].informative
    others = [at for at in sides if at not in (base, place) and sides[at].informative[used].all()]
    order = [base, place, *others]
    rows = [dish for at in order for dish in members[at]]
    seen = np.vstack([sides[at].seen() - (at == place) * predictor.filming for at in order])
    variation = predictor.variation(rng, between_dishes(fitted.main.model))
    dishes = Dishes(
        used,
        layout.part(rows, order),
        seen[:, used],
        np.array([errors_of(fitted.dishes[dish], used) for dish in rows]),
        variation[:, used],
    )
    difference = dishes.difference()
    measured = [name for name in PLACES if all(name in sides[at].measured for at in order[:2])]
    for name in measured:
        values = [shown_by(fitted.dishes[dish]).get(name) for dish in rows]
        own = _with_filopodia(dishes.layout, values, seen, variation, PLACES[name])
        difference = difference.with_one_more(own.difference())
    weighing = weigh(rng, predictor, difference, effort, every)
    causes = _causes(weighing, offered)
    pairs = _pairs(weighing)
    at_most_one = weighing.probability() + sum(map(weighing.probability, every))
    shown = wording.contenders(causes, pairs, at_most_one)
    predicted = {" + ".join(each) or "none": weighing.change(*each) for each in shown}
    interval = sides[base].dishes[0].observed.tracks.frame_interval
    effect = wording.subject(names[place], names[base], in_time, needs_cause=bool(shown[0]))
    sentences = wording.sentences(effect, causes, pairs, at_most_one, measured)
    return causes, Explained(at_most_one, pairs, curves_of(dishes, predicted, interval), sentences)


def _with_filopodia(
    layout: Layout, shown: list[Shown | None], seen: np.ndarray, variation: np.ndarray, place: int
) -> Dishes:
    """Those of the dishes that show the thing in this place."""
    rows, used = (
        [at for at, each in enumerate(shown) if each],
        np.arange(-seen.shape[1], 0) == place,
    )
    own = layout.part(rows, np.flatnonzero(layout.conditions[rows].any(axis=0)).tolist())
    errors = np.reshape([each.variance for each in shown if each], (-1, 1, 1))
    return Dishes(used, own, seen[rows][:, used], errors, variation[:, used])


def _counting(fitted: FittedExperiment, own: np.ndarray) -> list[int]:
    """A condition's dishes that the model can speak for; those of short tracks only at need."""
    inside = [
        at for at in np.flatnonzero(own).tolist() if not fitted.dishes[at].tested.misfit.outside
    ]
    return [at for at in inside if not fitted.short[at]] or inside


def _causes(weighing: Weighing, offered: Ways) -> Causes:
    acting = {name: () if name == "none" else (name,) for name in offered}
    shares = scipy.special.softmax([weighing.log_weight(*each) for each in acting.values()])
    found = {}
    for (name, causes), share in zip(acting.items(), shares.tolist(), strict=True):
        ruled_out = weighing.probability(*causes) < TUNING.ruled_out
        if not causes or not weighing.places(*causes):
            found[name] = _untried(offered[name], share, ruled_out)._replace(weighed=not causes)
            continue
        way, sizes, weights = weighing.sizes(name)
        ends = np.quantile(sizes, [0.5, 0.05, 0.95], weights=weights, method="inverted_cdf")
        median, low, high = (np.exp(ends) if way.by_ratio else ends).tolist()
        found[name] = Cause(share, ruled_out, median, low, high, way.kind, way.quantity, True)
    return found


def _untried(ways: tuple[Way, ...], probability: float, ruled_out: bool) -> Cause:
    """With a size of no change."""
    if not ways:
        return Cause(probability, ruled_out, 1.0, 1.0, 1.0, "ratio", "nothing", False)
    way = ways[0]
    same = float(way.by_ratio)
    return Cause(probability, ruled_out, same, same, same, way.kind, way.quantity, False)


def _pairs(weighing: Weighing) -> list[Pair]:
    groups = dict.fromkeys(one.causes for one in weighing.explanations if len(one.causes) == 2)
    best = sorted(groups, key=lambda each: -weighing.log_weight(*each))[:_MOST_PAIRS]
    chances = {each: weighing.probability(*each) for each in best}
    return [Pair(list(each), chance, chance < TUNING.ruled_out) for each, chance in chances.items()]
