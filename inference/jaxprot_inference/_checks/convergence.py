"""Whether chains agree: rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021)."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import scipy.stats
from numpyro.diagnostics import effective_sample_size, gelman_rubin

from jaxprot_inference._tuning import TUNING


class Convergence(NamedTuple):
    r_hat: float  # the largest of any quantity,
    ess: float  # and the least effective sample size,
    slowest: str  # which is this one's
    divergences: int
    moves: int  # of all the chains, after their warm-up
    chains: int

    @property
    def mixed(self) -> bool:
        return self.r_hat <= TUNING.worst_r_hat and self.ess >= TUNING.least_ess

    @property
    def passed(self) -> bool:
        return self.mixed and self.divergences <= TUNING.most_divergent * self.moves


def convergence_of(draws: Mapping[str, np.ndarray], divergences: int, moves: int) -> Convergence:
    """Each quantity's draws are (chains, draws). One that never varies tells nothing."""
    r_hats, sizes = [1.0], {}
    for name, values in draws.items():
        n = values.shape[1] // 2
        halves = np.concatenate([values[:, :n], values[:, -n:]])
        if not np.ptp(halves):
            continue
        # Chains that never move would give an infinite R-hat, which JSON cannot hold.
        with np.errstate(all="ignore"):
            bulk, tails = _normal_scores(halves), _normal_scores(abs(halves - np.median(halves)))
            r_hats.append(np.fmin(np.fmax(gelman_rubin(bulk), gelman_rubin(tails)), halves.size))
            sizes[name] = float(np.fmax(effective_sample_size(bulk), 1))
    slowest = min(sizes or draws, key=lambda name: sizes.get(name, 0))
    r_hat, ess = float(max(r_hats)), sizes.get(slowest, 1.0)
    return Convergence(r_hat, ess, slowest, divergences, moves, len(values))


def worst_of(each: Iterable[Convergence]) -> Convergence:
    """Of several dishes together."""
    dishes = list(each)
    return min(dishes, key=lambda dish: dish.ess)._replace(
        r_hat=max(dish.r_hat for dish in dishes),
        divergences=sum(dish.divergences for dish in dishes),
        moves=sum(dish.moves for dish in dishes),
    )


def _normal_scores(values: np.ndarray) -> np.ndarray:
    ranks = scipy.stats.rankdata(values).reshape(values.shape)
    return scipy.stats.norm.ppf((ranks - 3 / 8) / (values.size + 1 / 4))
