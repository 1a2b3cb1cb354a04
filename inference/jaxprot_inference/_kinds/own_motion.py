"""Each cell's own speed and persistence, behind the errors of its track.

Each kind has a normal law of its own, which is fitted through those errors by expectation and
maximisation (Bovy, Hogg and Roweis 2011). A short track is so drawn further towards its kind.
"""

from typing import NamedTuple

import numpy as np
import scipy.special

from jaxprot_inference._kinds.traits import Traits

_ITERATIONS = 12
# A kind's covariance leans towards that of all the kinds, as if by so many cells.
_LEANING = 20.0


class _Step(NamedTuple):
    """The axes begin (rows of weights, kinds, cells)."""

    log_densities: np.ndarray
    own: np.ndarray  # the cell's expected traits, if it is of that kind,
    doubt: np.ndarray  # and their covariance


def memberships(traits: Traits, weights: np.ndarray, first: np.ndarray) -> np.ndarray:
    """For each row of weights, the probabilities of the first of two kinds, from a guess."""
    shares, step = np.stack([first, 1 - first])[None], None
    for _ in range(_ITERATIONS):
        step = _stepped(traits, weights[:, None] * shares, step)
        shares = scipy.special.softmax(step.log_densities, axis=1)
    return shares[:, 0]


def shrunk(traits: Traits, probabilities: np.ndarray) -> np.ndarray:
    """Each cell's expected `motion`, given the probabilities (kinds, cells) of its kinds."""
    step = _stepped(traits, weights := (probabilities * traits.counts)[None], None)
    for _ in range(8 * _ITERATIONS):
        step = _stepped(traits, weights, step)
    return np.sum(probabilities[..., None] * step.own[0], axis=0)


def _stepped(traits: Traits, weights: np.ndarray, last: _Step | None) -> _Step:
    own = np.broadcast_to(traits.motion, (*weights.shape, 2)) if last is None else last.own
    totals = weights.sum(axis=-1)[..., None, None] + 1e-9
    means = weights[..., None, :] @ own / totals
    scatter = ((own - means) * weights[..., None]).swapaxes(-1, -2) @ (own - means)
    if last is not None:
        scatter += np.einsum("rkc,rkcij->rkij", weights, last.doubt)
    pooled = scatter.sum(axis=1, keepdims=True) / totals.sum(axis=1, keepdims=True)
    spread = ((scatter + _LEANING * pooled) / (totals + _LEANING) + 1e-8 * np.eye(2))[:, :, None]
    precisions, volumes = _inverses(spread + traits.errors)
    misses = traits.motion - means
    pulls = np.einsum("...ij,...j->...i", precisions, misses)
    log_densities = np.log(totals[..., 0]) - (np.log(volumes) + np.sum(pulls * misses, axis=-1)) / 2
    doubt = spread - spread @ precisions @ spread
    return _Step(log_densities, means + pulls @ spread[:, :, 0], doubt)


def _inverses(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of symmetric two-by-two matrices, with their determinants."""
    determinants = matrices[..., 0, 0] * matrices[..., 1, 1] - matrices[..., 0, 1] ** 2
    adjugates = matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return adjugates / determinants[..., None, None], determinants
