"""Cells that follow a cue and cells that ignore it, against one kind that all follow it.

A cell that ignores the cue goes any way alike. So the scatter of tracks across the cue shows how
much they would scatter along it, were the cells all the same.
"""

from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from jaxprot_inference._kinds.traits import Traits, variances_of
from jaxprot_inference._tuning import TUNING

SHARES = np.linspace(0.05, 1, 20)
# A responder's mean forward index; how its logarithm rises with a standard deviation of speed;
# and its coefficient of variation between cells.
_STRENGTHS = np.linspace(0.02, 0.9, 23)[:, None, None, None]
_WITH_SPEED = np.array([-0.15, 0, 0.15, 0.3])[:, None, None]
_VARIATION = np.array([0.1, 0.3, 0.5])[:, None]
# The standard deviation of the share between the dishes of one condition.
_BETWEEN_DISHES = 0.05
# In standard errors. Without so clear a response there are no responders to count.
_CLEAR_RESPONSE = 3.5
_ANGLES = np.linspace(0, np.pi, 9)[:-1, None] + np.pi / 16


class ResponseSplit(NamedTuple):
    evidence: float  # the log of the Bayes factor
    log_shares: np.ndarray  # the log likelihood of each of SHARES, for the cells that respond

    @property
    def share(self) -> np.ndarray:
        return scipy.special.softmax(self.log_shares)

    def accepted(self) -> "ResponseSplit":
        """Given that some cells do not respond."""
        return self._replace(log_shares=np.append(self.log_shares[:-1], -np.inf))

    def evidence_in(self, traits: Traits) -> float:
        return split_by_response(traits, traits.counts * 1.0).evidence

    def drawn_shares(self, rng: np.random.Generator, n: int) -> np.ndarray:
        jitter = np.ptp(SHARES[:2]) * rng.uniform(-0.5, 0.5, n)
        return np.minimum(rng.choice(SHARES, n, p=self.share) + jitter, 1)

    def drawn(self, rng: np.random.Generator, traits: Traits, weights: np.ndarray) -> np.ndarray:
        """Each cell's probability of responding, for each row of weights and a share of its own."""
        log_odds = _log_odds(traits, weights.mean(axis=0), self.share @ SHARES)
        wanted, shifts = self.drawn_shares(rng, len(weights)).clip(max=0.99), np.zeros(len(weights))
        for step in 8 * 0.5 ** np.arange(14):
            found = scipy.special.expit(log_odds + shifts[:, None])
            shifts += step * np.sign(wanted - np.average(found, axis=1, weights=weights + 1e-12))
        return found


def any_respond(traits: Traits, weights: np.ndarray) -> bool:
    pulls = weights * traits.forward
    return bool(abs(pulls.sum()) > _CLEAR_RESPONSE * np.linalg.norm(pulls))


def split_by_response(traits: Traits, weights: np.ndarray) -> ResponseSplit:
    """Each dish has a strength of its own, and nearly the same share."""
    dishes = [(traits.dish == dish) & (weights > 0) for dish in np.unique(traits.dish[weights > 0])]
    sign = np.sign(weights @ traits.forward)
    each = np.array([_log_likelihoods(traits.of(own), weights[own], sign) for own in dishes])
    any_rise = scipy.special.logsumexp(each, axis=1, b=1 / _WITH_SPEED.size)
    of_all, mixed = any_rise[:, -1].sum(), abs(SHARES - 0.5) <= 0.5 - TUNING.least_share + 1e-9
    evidence = scipy.special.logsumexp(_together(any_rise), b=mixed / mixed.sum()) - of_all
    # Responders are often the faster cells. A rise with speed would then pass the others off as
    # weak responders, so it is left out of counting them.
    log_shares = np.append(_together(each[:, _WITH_SPEED.ravel().tolist().index(0)])[:-1], of_all)
    return ResponseSplit(float(evidence), log_shares)


def _together(log_likelihoods: np.ndarray) -> np.ndarray:
    """Of a condition's share, from those (dishes, SHARES) of its dishes' own."""
    near = scipy.special.log_softmax(-(((SHARES[:, None] - SHARES) / _BETWEEN_DISHES) ** 2) / 2, 1)
    return scipy.special.logsumexp(near + log_likelihoods[:, None], axis=2).sum(axis=0)


def _log_likelihoods(traits: Traits, weights: np.ndarray, sign: float) -> np.ndarray:
    """Of one dish's forward indices, for each of _WITH_SPEED and each of SHARES."""
    speed, straightness = (traits.motion - np.average(traits.motion, axis=0, weights=weights)).T
    speed, forward = (
        speed / (np.sqrt(np.average(speed**2, weights=weights)) + 1e-9),
        sign * traits.forward,
    )
    chance = variances_of(traits.sideways, traits.n_steps, speed / 2, straightness)
    means = np.minimum(_STRENGTHS * np.exp(_WITH_SPEED * speed), 0.95)
    # An index that is near 1 has little room to vary.
    variances = chance * (1 - means**2) + (_VARIATION * means * (1 - means**2)) ** 2
    # Cells whose scatter differs give the index heavy tails, across the cue as along it.
    scores = traits.sideways**2 / chance
    kurtosis = np.average(scores**2, weights=weights) / (
        np.average(scores, weights=weights) ** 2 + 1e-9
    )
    freedom = 4 + 6 / max(kurtosis - 3, 0.05)

    def log_density(misses: np.ndarray, variances: np.ndarray) -> np.ndarray:
        tails = (freedom + 1) * np.log1p(misses**2 / (variances * (freedom - 2)))
        return -(tails + np.log(variances)) / 2

    gains = log_density(forward - means, variances) - log_density(forward, chance)
    ratios = np.exp(gains.clip(-60, 60)).astype(np.float32)
    logs = [np.log(1 - share + share * ratios) @ weights for share in SHARES.astype(np.float32)]
    # The prior is flat in the mean response of all the cells, so that it favours no share.
    return scipy.special.logsumexp(logs, axis=(1, 3)).T + np.log(SHARES)


def _log_odds(traits: Traits, weights: np.ndarray, share: float) -> np.ndarray:
    """That each cell responds, if this share of them do.

    A cue tilts the law of tracks towards those that gain ground along it. Only their directions
    are fitted, given their shapes, so nothing rests on how cells move when they ignore it.
    """
    gains = np.sign(weights @ traits.forward) * traits.forward
    sizes, speed = np.hypot(traits.forward, traits.sideways), traits.motion[:, 0]
    lengths = np.log(np.maximum(traits.n_steps, 1) / np.average(traits.n_steps, weights=weights))
    # The tilt's logarithm, its powers of speed and of length, and the log odds at no gain and how
    # they change with speed and length.
    usual, doubt = np.array([2, 0.3, 0.5, -1, 0, 0]), np.array([1, 0.3, 0.3, 3, 0.5, 1])
    terms = np.stack([np.ones(len(gains)), speed, lengths])

    def log_odds(given: np.ndarray, along: np.ndarray) -> np.ndarray:
        return given[3:] @ terms + np.exp(given[:3] @ terms) * along

    def loss(given: np.ndarray) -> float:
        seen, turned = log_odds(given, gains), log_odds(given, sizes * np.cos(_ANGLES))
        any_way = scipy.special.logsumexp(np.logaddexp(0, turned), axis=0)
        miss = np.average(scipy.special.expit(seen), weights=weights) - share
        priors = np.sum(((given - usual) / doubt) ** 2) + (miss / 0.02) ** 2
        return weights @ (any_way - np.logaddexp(0, seen)) + priors / 2

    bounds = np.column_stack([usual - 5 * doubt, usual + 5 * doubt])
    return log_odds(scipy.optimize.minimize(loss, usual, bounds=bounds).x, gains)
