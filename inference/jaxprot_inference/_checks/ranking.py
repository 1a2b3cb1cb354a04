"""Several fitted models against one another, on cells that each was not tuned to.

The cells are split in two at random. On its emulator, each model is tuned to one half, and predicts
the other half's summaries. Every model's misses are measured with the same covariance.
"""

from typing import NamedTuple

import numpy as np

from jaxprot_inference._checks.trained import Trained
from jaxprot_inference._models.joint_prior import WithPrior
from jaxprot_inference._models.model import Model, OwnSummaries
from jaxprot_inference._posterior.likelihood import likelihood_of, misfit_covariance
from jaxprot_inference._posterior.sampler import Chains
from jaxprot_inference._summaries.observed import Observed
from jaxprot_inference._summaries.statistics import families
from jaxprot_inference._summaries.summarise import summarise_observed
from jaxprot_inference._threads import in_parallel_with
from jaxprot_inference._tuning import TUNING

# So many further splits show the sampling error, to about 13%.
_SPLITS_FOR_ERRORS = 32


class Misses(NamedTuple):
    """In blends of the summaries whose errors are independent, and 1."""

    misses: np.ndarray  # (models, halves, blends): predicted less seen
    errors: np.ndarray  # (draws, blends): of a half's sampling error

    @property
    def scores(self) -> np.ndarray:
        """Each model's root mean square miss."""
        return np.sqrt(np.mean(self.misses**2, axis=(1, 2)))

    def behind(self, best: int) -> tuple[np.ndarray, np.ndarray]:
        """How much more each model's squared misses add up to in a split, and the standard error.

        Other cells would move both sums, and the difference only along the line between the two
        predictions. The splits share their cells, so they do not shrink the error.
        """
        squares = np.sum(self.misses**2, axis=2)
        variances = np.mean((2 * (self.misses - self.misses[best]) @ self.errors.T) ** 2, axis=2)
        return 2 * np.mean(squares - squares[best], axis=1), np.sqrt(2 * variances.mean(axis=1))


def held_out_misses(
    rng: np.random.Generator,
    fits: list[tuple[WithPrior, Trained]],
    observed: Observed,
    own: OwnSummaries | None,
) -> Misses:
    halves = _halves(rng, observed, own, TUNING.contest_splits + _SPLITS_FOR_ERRORS)
    values = np.concatenate(halves[:-_SPLITS_FOR_ERRORS])
    errors = np.diff(halves[-_SPLITS_FOR_ERRORS:], axis=1)[:, 0] / 2**0.5
    # Fits copy a drift that the cells share, so it says nothing of a model.
    places = np.flatnonzero(
        np.isfinite(halves).all(axis=(0, 1)) & (families(values.shape[1]) != "drift")
    )
    for _, trained in fits:
        places = np.intersect1d(places, np.flatnonzero(trained.emulator.usable))

    def of(trained: Trained) -> np.ndarray:
        return np.isin(np.arange(len(trained.usable)), places)

    half = observed.design.n_steps / 2
    covariance = np.mean(
        [one.emulator.covariance_of(of(one)) * one.design.n_steps / half for _, one in fits], axis=0
    )
    # What even the best model misses by is no evidence about the others.
    discrepancy = min(trained.discrepancy for _, trained in fits)
    covariance += discrepancy**2 / 2 * misfit_covariance(covariance)

    def predicted(rng: np.random.Generator, fit: tuple[Model, Trained]) -> np.ndarray:
        (model, trained), n = fit, len(values)
        emulator, goals = trained.emulator, np.zeros((n, len(trained.usable)))
        goals[:, places] = values[:, places]
        likelihood = likelihood_of(emulator, trained.layout, of(trained), covariance)
        chains = Chains(rng, model, likelihood, trained.switches, trained.starts, goals)
        chains.warm_up(20, one_goal=False)
        states = chains.draws(20, 2).astype(float)
        means = emulator.predict(trained.layout.inputs(np.concatenate(states)))
        means = means[:, of(trained)[emulator.usable]].reshape(*states.shape[:2], -1)
        return np.array([means[:, at::n].mean(axis=(0, 1)) for at in range(n)])

    white, other = np.linalg.inv(np.linalg.cholesky(covariance)).T, np.arange(len(values)) ^ 1
    misses = np.array(in_parallel_with(rng, predicted, fits)) - values[other][:, places]
    return Misses(misses @ white, errors[:, places] @ white)


def _halves(
    rng: np.random.Generator, observed: Observed, own: OwnSummaries | None, n_splits: int
) -> np.ndarray:
    """Summaries (splits, 2, summaries)."""

    def of(cells: np.ndarray) -> np.ndarray:
        design = observed.design.cells(cells)
        half = observed._replace(positions=observed.positions[cells], design=design)
        return summarise_observed(half, 0, own).values[0]

    splits = (np.array_split(rng.permutation(len(observed.positions)), 2) for _ in range(n_splits))
    return np.array([list(map(of, split)) for split in splits])
