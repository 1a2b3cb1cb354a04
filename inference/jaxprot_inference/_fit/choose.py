"""Choosing the model: the paper's if it will do, else the few additions needed, else all.

Beyond a few, additions stand in for one another, and dropping some would only hide that doubt.
"""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._batches import spread_over
from jaxprot_inference._checks.misfit import ranked_among_worst
from jaxprot_inference._checks.tested import Tested, misfits, put_to_test
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.family import Family, carried_over
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import FEW_PARAMETERS, plans_for
from jaxprot_inference._posterior.closing_in import through, widened_to
from jaxprot_inference._posterior.emulator import Layout, padded
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import N_CHAINS, Search
from jaxprot_inference._summaries.summarise import Summaries, summarise_simulated
from jaxprot_inference._threads import in_parallel

# An addition is needed if chi-squared rises by this much without it. By chance, the rise passes
# that about once in 500 for an addition of two parameters.
NEEDED = 12.0
_MOST_IN_A_SMALL_MODEL = 3
# A small model that misses by this much would pass the test of misfit only by luck.
_TOO_FAR = 0.6
# The chance, over all additions, of trying them for cells that have none.
_HINT_LEVEL = 0.03
_PROBES, _PROBE_STEPS, _PROBE_STRENGTH, _OFF = 16, 5000, -0.3, -9.0
# Additions are weighed on this many of an experiment's dishes, and then tested on all.
_MOST_DISHES = 4


class Choice(NamedTuple):
    tested: list[Tested]  # for each dish
    gains: dict[str, float]  # for each addition of the model, the rise in chi-squared without it


def choose(
    rng: np.random.Generator,
    simulator: Simulator,
    family: Family,
    designs: list[Design],
    observed: list[Summaries],
) -> Choice:
    """One model for all the dishes."""

    def finished(searches: list[Search], title: str) -> list[Tested]:
        searches = through(rng, simulator, searches, plans_for(searches[0].model)[-1:], title)
        return put_to_test(rng, simulator, searches, observed)

    def widened(searches: list[Search], model: Model, title: str) -> list[Search]:
        """Up to their last round."""
        searches = widened_to(rng, simulator, searches, model, plans_for(model)[0], title)
        return through(rng, simulator, searches, plans_for(model)[1:-1], title)

    def chosen(tested: list[Tested]) -> Choice:
        searches = [each.search for each in tested]
        used = [name for name in ADDITIONS if name in searches[0].model.free]
        return Choice(tested, _gains(searches, used, []))

    # Every fit starts from the paper's model, so that a larger one begins at its answer.
    searches = [
        Search(family.barest, family.largest.free, design, own.values[0])
        for design, own in zip(designs, observed, strict=True)
    ]
    searches = through(rng, simulator, searches, FEW_PARAMETERS[:-1], "the paper's model")
    if family.smallest.free != family.barest.free:
        searches = widened(searches, family.smallest, "with the additions asked for")
    smallest = None
    if not family.optional or _is_near(searches):
        smallest = finished(searches, "at full size")
        if not family.optional or not (misfits(smallest) or _hints(rng, family, smallest)):
            return chosen(smallest)

    largest = widened(searches, family.largest, "with all additions")
    needed = _needed(largest, family.optional)
    if not needed:
        return chosen(smallest or finished(searches, "the paper's model again"))
    if len(needed) <= _MOST_IN_A_SMALL_MODEL:
        title, model = f"with {', '.join(needed)}", family.model(needed)
        small = [search.with_model(rng, model) for search in largest]
        small = through(rng, simulator, small, FEW_PARAMETERS[-2:-1], title)
        tested = finished(small, title) if _is_near(small) else []
        if tested and not misfits(tested) and _is_near([each.search for each in tested]):
            return chosen(tested)
    return chosen(finished(largest, "with all additions"))


def _is_near(searches: list[Search]) -> bool:
    return bool(np.median([search.discrepancy for search in searches]) < _TOO_FAR)


def _hints(rng: np.random.Generator, family: Family, tested: list[Tested]) -> bool:
    """Whether the residuals point the way that some addition would move the summaries.

    This score test sees an addition well before the test of all aspects does.
    """
    scores = [_scores(rng, family, each) for each in spread_over(tested, _MOST_DISHES)]
    if not (known := [each for each in scores if each is not None]):
        return False
    own = np.sum([own for own, _ in known], axis=0)
    null = np.sum([rng.permutation(np.resize(null, (N_CHAINS, len(own)))) for _, null in known], 0)
    return bool(ranked_among_worst(own, null)[1].min() <= _HINT_LEVEL)


def _scores(
    rng: np.random.Generator, family: Family, tested: Tested
) -> tuple[np.ndarray, np.ndarray] | None:
    """A dish's residuals along each addition's direction, and those of its held-out sets."""
    search, largest = tested.search, family.largest
    latents = np.repeat(tested.own.latents, _PROBES * (len(family.optional) + 2), axis=0)
    latents = carried_over(rng, latents, search.model.free, largest.free)
    latents[:, [name not in search.model.free for name in largest.free]] = 0
    for number, name in enumerate(family.optional):
        probed = np.arange(len(latents)) // _PROBES == number
        latents[:, largest.free.index(name)] = np.where(probed, _PROBE_STRENGTH, _OFF)
    if not largest.allows(latents).all():
        return None
    n_cells = _PROBE_STEPS * len(search.design.seen) // search.design.n_steps
    summaries = summarise_simulated(rng, largest, latents, search.design.subset(max(n_cells, 12)))
    groups = np.ma.masked_invalid(padded(summaries)[:, search.used]).reshape(
        -1, _PROBES, search.used.sum()
    )
    means = groups.mean(axis=1)
    directions = np.linalg.solve(
        search.covariance, (means[:-2] - means[-2:].mean(axis=0)).filled(0).T
    )
    known = search.used[search.emulator.usable]
    own, null = (each.misses[:, known] @ directions for each in (tested.own, tested.null))
    return own[0], null


def _needed(searches: list[Search], optional: list[str]) -> list[str]:
    """What is left when the least needed addition is dropped, again and again."""
    kept = list(optional)
    while kept:
        gains = _gains(searches, kept, [name for name in optional if name not in kept])
        weakest = least_needed(gains, min(len(searches), _MOST_DISHES))
        if weakest is None:
            break
        kept.remove(weakest)
    return kept


def least_needed(gains: dict[str, float], n_dishes: int) -> str | None:
    """Of the additions that can be spared, the one that does least for its parameters (by AIC).

    By gain alone, one that can mimic a simpler one would always outlast it, as a pace that swings
    slowly mimics cells that differ in speed.
    """
    worth = {
        name: gain - 2 * n_dishes * len(ADDITIONS[name].parameters)
        for name, gain in gains.items()
        if gain <= NEEDED
    }
    return min(worth, key=worth.__getitem__, default=None)


def _gains(searches: list[Search], additions: list[str], dropped: list[str]) -> dict[str, float]:
    """The rise in chi-squared when each of these is off too, and all else is fitted anew."""
    dishes = spread_over(searches, _MOST_DISHES)

    def least(off: list[str]) -> float:
        n_starts = 32 if len(dishes) == 1 else 16
        return sum(in_parallel(lambda search: _least(search, off, n_starts), dishes))

    # Each further dish gains about this much by chance.
    with_all = least(dropped) + 2 * (len(dishes) - 1) if additions else 0.0
    return {name: max(0.0, least([*dropped, name]) - with_all) for name in additions}


def _least(search: Search, off: list[str], n_starts: int) -> float:
    whole = search.surface(search.discrepancy)
    placing, others = (each.copy() for each in search.layout)
    slots = [search.slots.index(name) for name in off]
    placing[:, slots], others[slots] = 0, -1
    # The prior only keeps the search in bounds.
    loose = whole.prior_whitening * np.float32(0.3)
    without = whole._replace(layout=Layout(placing, others), prior_whitening=loose)
    return float(optima(without, search.chains[:n_starts], search.goal).costs.min())
