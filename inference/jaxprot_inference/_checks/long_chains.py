"""The posterior that is reported: a few long chains, which go on until they agree."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.convergence import Convergence, convergence_of
from jaxprot_inference._checks.estimates import N_DRAWS
from jaxprot_inference._posterior.inclusion import listed
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._tuning import TUNING


class Drawn(NamedTuple):
    """A posterior as its chains ran, one after another."""

    states: np.ndarray  # (N_DRAWS, N_INPUTS)
    diverging: np.ndarray  # (N_DRAWS,): whether a move since the last draw did
    derived: dict[str, np.ndarray]  # in frames and mean steps
    convergence: Convergence


def long_chains(
    chains: Chains,
    derive: Callable[[np.ndarray], dict[str, np.ndarray]],
    effort: float,
    idle: Collection[str] = (),
) -> Drawn:
    """Each stretch thins them further. They need not agree on the `idle` parameters."""
    model, n = chains.model, TUNING.n_chains
    chains.warm_up(4, one_goal=False)
    chains.keep(n)
    states, divergences = [], []
    for thinning in range(1, 1 + max(2, round(TUNING.most_stretches * effort**0.5))):
        moved = chains.run(N_DRAWS // n, TUNING.thinning)
        states += list(moved.states)
        divergences += list(moved.divergences)
        kept = np.concatenate(np.stack(states[thinning - 1 :: thinning], axis=1), dtype=float)
        diverged = np.stack(divergences, axis=1).reshape(N_DRAWS, thinning).sum(axis=1)
        values, derived = model.values(kept), derive(kept)
        shown = {name: values[name] for name in listed(model, [kept]) if name not in idle}
        found = convergence_of(
            {name: each.reshape(n, -1) for name, each in (shown | derived).items()},
            int(diverged.sum()),
            N_DRAWS * thinning * TUNING.thinning,
        )
        if found.mixed:
            break
    return Drawn(kept, diverged > 0, derived, found)
