"""Splitting cells in two, and each part again, for as long as the tracks call for it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from jaxprot_inference._kinds.by_motion import MotionSplit, split_by_motion
from jaxprot_inference._kinds.by_response import ResponseSplit, any_respond, split_by_response
from jaxprot_inference._kinds.traits import Traits
from jaxprot_inference._tuning import TUNING

RESPONDERS, NON_RESPONDERS = "responders", "non-responders"
_DRAWS = 60
_FEWEST_CELLS, _MOST_SPLITS = 20, 2


class Sorted(NamedTuple):
    """The draws come from a Bayesian bootstrap of the dishes and of their cells."""

    names: list[str]  # of the kinds; "" for the only one
    probabilities: np.ndarray  # (kinds, draws, cells)
    weights: np.ndarray  # (draws, cells)
    response: ResponseSplit | None  # of all the cells, if they follow a cue


def sorted_cells(
    rng: np.random.Generator, traits: Traits, cued: bool, one_kind: Callable[[], list[Traits]]
) -> Sorted:
    """`one_kind` gives sets that are simulated from the fit, whose cells merely vary."""
    weights = rng.exponential(size=(_DRAWS, len(traits.dish))) * traits.counts
    weights *= rng.exponential(size=(_DRAWS, traits.dish.max() + 1))[:, traits.dish]
    weights *= traits.counts.sum() / weights.sum(axis=1, keepdims=True)

    def by_response(own: np.ndarray) -> ResponseSplit | None:
        return split_by_response(traits, own) if cued and any_respond(traits, own) else None

    def stands(split: MotionSplit | ResponseSplit, least: float) -> bool:
        """Long runs or a lasting front can pass for kinds in short tracks; the model knows that."""
        for_each_cell = split.evidence / len(traits.dish)
        return split.evidence >= least and all(
            split.evidence_in(each) / len(each.dish) < for_each_cell for each in one_kind()
        )

    response = by_response(traits.counts * 1.0)

    def kinds(names: tuple[str, ...], members: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        own = members.mean(axis=0) * traits.counts
        if own.sum() < _FEWEST_CELLS or len(names) == _MOST_SPLITS:
            yield ", ".join(names), members
        elif stands(split := split_by_motion(traits, own), TUNING.evidence_for_peaks):
            first = split.drawn(traits, weights * members)
            words = ("faster", "slower") if split.axis[0] else ("straighter", "less straight")
            yield from kinds((*names, words[0]), members * first)
            yield from kinds((*names, words[1]), members * (1 - first))
        elif (by_cue := by_response(own) if names else response) and stands(
            by_cue, TUNING.evidence_for_non_responders
        ):
            first = by_cue.accepted().drawn(rng, traits, weights * members)
            yield ", ".join((*names, RESPONDERS)), members * first
            yield ", ".join((*names, NON_RESPONDERS)), members * (1 - first)
        else:
            yield ", ".join(names), members

    names, probabilities = zip(*kinds((), np.ones(weights.shape)), strict=True)
    response = response.accepted() if response and RESPONDERS in names else response
    return Sorted(list(names), np.array(probabilities), weights, response)
