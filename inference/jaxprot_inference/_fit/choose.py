"""Choosing the model: the paper's if it will do, else the few additions needed, else all.

Beyond a few, additions stand in for one another, and dropping some would only hide that doubt.
"""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.misfit import ranked_among_worst
from jaxprot_inference._checks.tested import Tested, put_to_test
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.family import Family, carried_over
from jaxprot_inference._models.model import Model
from jaxprot_inference._posterior.budget import FEW_PARAMETERS, MANY_PARAMETERS
from jaxprot_inference._posterior.emulator import Layout, padded
from jaxprot_inference._posterior.optimum import optima
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.summarise import Summaries, summarise_simulated

# An addition is needed if chi-squared rises by this much without it. By chance, the rise passes
# that about once in 500 for an addition of two parameters.
NEEDED = 12.0
_MOST_IN_A_SMALL_MODEL = 3
# A model that misses by this much before its last round would not pass the test after it.
_HOPELESS = 0.6
# The chance, over all additions, of trying them for cells that have none.
_HINT_LEVEL = 0.03
_PROBES, _PROBE_STEPS, _PROBE_STRENGTH, _OFF = 16, 5000, -0.3, -9.0
_FEW = 11


class Choice(NamedTuple):
    tested: Tested
    gains: dict[str, float]  # for each addition of the model, the rise in chi-squared without it


def choose(
    rng: np.random.Generator,
    simulator: Simulator,
    family: Family,
    design: Design,
    observed: Summaries,
) -> Choice:
    def finished(search: Search, title: str) -> Tested:
        plans = FEW_PARAMETERS if len(search.model.free) <= _FEW else MANY_PARAMETERS
        search = search.through(rng, simulator, plans[-1:], title)
        return put_to_test(rng, simulator, search, observed)

    def chosen(tested: Tested) -> Choice:
        free = tested.search.model.free
        return Choice(
            tested, _gains(tested.search, [name for name in ADDITIONS if name in free], [])
        )

    # Every fit starts from the paper's model, so that a larger one begins at its answer.
    search = Search(family.barest, family.largest.free, design, observed.values[0])
    search = search.through(rng, simulator, FEW_PARAMETERS[:-1], "the paper's model")
    if family.smallest.free != family.barest.free:
        search = _widened(rng, simulator, search, family.smallest, "with the additions asked for")
    smallest = None
    if not family.optional or search.discrepancy < _HOPELESS:
        smallest = finished(search, "at full size")
        if not family.optional or not (smallest.misfit.failed or _hints(rng, family, smallest)):
            return chosen(smallest)

    largest = _widened(rng, simulator, search, family.largest, "with all additions")
    needed = _needed(largest, family.optional)
    if not needed:
        return chosen(smallest or finished(search, "the paper's model again"))
    if len(needed) <= _MOST_IN_A_SMALL_MODEL:
        title = f"with {', '.join(needed)}"
        small = largest.with_model(rng, family.model(needed))
        tested = finished(small.through(rng, simulator, FEW_PARAMETERS[-2:-1], title), title)
        if not tested.misfit.failed:
            return chosen(tested)
    return chosen(finished(largest, "with all additions"))


def _widened(
    rng: np.random.Generator, simulator: Simulator, search: Search, model: Model, title: str
) -> Search:
    """The search of a larger model, up to its last round."""
    plans = FEW_PARAMETERS if len(model.free) <= _FEW else MANY_PARAMETERS
    search = search.widened_to(rng, simulator, model, plans[0], title)
    return search.through(rng, simulator, plans[1:-1], title)


def _hints(rng: np.random.Generator, family: Family, tested: Tested) -> bool:
    """Whether the residuals point the way that some addition would move the summaries.

    This score test sees an addition well before the test of all aspects does.
    """
    search, largest = tested.search, family.largest
    latents = np.repeat(tested.own.latents, _PROBES * (len(family.optional) + 2), axis=0)
    latents = carried_over(rng, latents, search.model.free, largest.free)
    latents[:, [name not in search.model.free for name in largest.free]] = 0
    for number, name in enumerate(family.optional):
        probed = np.arange(len(latents)) // _PROBES == number
        latents[:, largest.free.index(name)] = np.where(probed, _PROBE_STRENGTH, _OFF)
    if not largest.allows(latents).all():
        return False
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
    return bool(ranked_among_worst(own[0], null)[1].min() <= _HINT_LEVEL)


def _needed(search: Search, optional: list[str]) -> list[str]:
    """What is left when the least needed addition is dropped, again and again."""
    kept = list(optional)
    while kept:
        gains = _gains(search, kept, [name for name in optional if name not in kept])
        weakest = min(kept, key=gains.__getitem__)
        if gains[weakest] > NEEDED:
            break
        kept.remove(weakest)
    return kept


def _gains(search: Search, additions: list[str], dropped: list[str]) -> dict[str, float]:
    """The rise in chi-squared when each of these is off too, and all else is fitted anew."""
    assert search.starts is not None
    starts, whole = search.starts[:32], search.surface(search.discrepancy)
    # The prior only keeps the search in bounds.
    whole = whole._replace(prior_whitening=whole.prior_whitening * np.float32(0.3))

    def least(off: list[str]) -> float:
        placing, others = (each.copy() for each in search.layout)
        slots = [search.slots.index(name) for name in off]
        placing[:, slots], others[slots] = 0, -1
        return float(
            optima(whole._replace(layout=Layout(placing, others)), starts, search.goal).costs.min()
        )

    with_all = least(dropped) if additions else 0.0
    return {name: max(0.0, least([*dropped, name]) - with_all) for name in additions}
