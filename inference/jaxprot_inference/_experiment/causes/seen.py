"""How two conditions' summaries differ, and how surely, given that dishes differ anyway."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.special

from jaxprot_inference._experiment.hierarchy import Layout, fit_hierarchy
from jaxprot_inference._fit.dishes import FittedDish
from jaxprot_inference._posterior.likelihood import misfit_covariance
from jaxprot_inference._tuning import TUNING


class Difference(NamedTuple):
    """Of some blends of the summaries. Each has Student's law, apart from the others."""

    used: np.ndarray  # which summaries
    blends: np.ndarray  # (those, blends)
    value: np.ndarray
    scale: np.ndarray
    freedom: np.ndarray
    usual: np.ndarray  # the standard deviation between dishes that was expected

    def with_one_more(self, other: "Difference") -> "Difference":
        """The other is of one summary, which comes after all of these."""
        rest = (np.append(*both) for both in zip(self[2:], other[2:], strict=True))
        blends = scipy.linalg.block_diag(self.blends, other.blends)
        return Difference(self.used | other.used, blends, *rest)

    def blended(self, predicted: np.ndarray) -> np.ndarray:
        """From rows of changes in all the summaries."""
        return predicted[:, self.used] @ self.blends

    def log_density(self, blended: np.ndarray, blur: np.ndarray) -> np.ndarray:
        """For rows of predictions, each of which has the covariance `blur`."""
        widths, axes = np.linalg.eigh(np.eye(len(blur)) + blur / np.outer(self.scale, self.scale))
        # Of all the ways to whiten the misses, this one mixes the blends least.
        misses = (self.value - blended) / self.scale @ (axes / np.sqrt(widths) @ axes.T)
        return self._student(misses * self.scale, self.scale**2) - np.log(widths).sum() / 2

    def log_density_of_many(self) -> float:
        """If everything changed, as it does between dishes but several times as much."""
        times = np.geomspace(*TUNING.many_causes, 12)[:, None]
        each = self._student(self.value, self.scale**2 + (times * self.usual) ** 2)
        return float(scipy.special.logsumexp(each, b=1 / len(each)))

    def _student(self, misses: np.ndarray, variances: np.ndarray) -> np.ndarray:
        tails = (self.freedom + 1) * np.log1p(misses**2 / (variances * self.freedom))
        return -np.sum(tails + np.log(variances), axis=-1) / 2


def errors_of(dish: FittedDish, used: np.ndarray) -> np.ndarray:
    """The covariance that the dish's own likelihood gives these summaries."""
    trained = dish.trained
    sampling = trained.emulator.covariance_of(used)
    return trained.temperature * (sampling + trained.discrepancy**2 * misfit_covariance(sampling))


class Dishes(NamedTuple):
    """The dishes of the reference, of the condition that is compared with it, and of any others."""

    used: np.ndarray  # which summaries the rest are of
    layout: Layout
    seen: np.ndarray  # (dishes, summaries)
    errors: np.ndarray  # each dish's covariance
    variation: np.ndarray  # draws of how dishes usually differ

    def difference(self) -> Difference:
        """In the blends in which the model's dishes vary most, since no others show a cause."""
        errors = self.errors[self.layout.conditions[:, :2].any(axis=1)].mean(axis=0)
        # A few draws fall on a kink of the emulator, and would decide the blends by their luck.
        sizes = np.sum(self.variation * np.linalg.solve(errors, self.variation.T).T, axis=1)
        spread = self.variation.T / (sizes + np.median(sizes) + 1e-300) @ self.variation
        blends = scipy.linalg.eigh(spread, errors)[1][:, ::-1]
        found = self.difference_in(blends[:, : TUNING.blends_for_causes])
        # The larger a change, the less exactly can any cause be expected to predict it.
        size = np.mean((found.value / found.scale) ** 2)
        return found._replace(scale=found.scale * np.sqrt(1 + TUNING.error_of_a_change**2 * size))

    def difference_in(self, blends: np.ndarray) -> Difference:
        """Each by the hierarchy of dishes and replicates, which learns how much it varies."""
        chances = np.sum(blends * (self.errors @ blends), axis=1).T
        usual = np.sqrt(np.mean((self.variation @ blends) ** 2, axis=0) + 1e-12)
        laws = []
        for values, chance, spread in zip((self.seen @ blends).T, chances, usual, strict=True):
            # Half of the usual variance is taken to be the replicate's, and half the dish's own.
            fitted = fit_hierarchy(self.layout, values, chance, spread / 2**0.5)
            weights, changes, variances = fitted.law(self.layout.changes[1:2])
            value = weights @ changes[:, 0]
            precisions = 1 / (variances + (changes - value) ** 2)[:, 0]
            # Student's law is a mixture of normal ones, whose precisions have a gamma law.
            uneven = max(np.log(weights @ precisions) - weights @ np.log(precisions), 1e-3)
            laws.append((value, (weights @ precisions) ** -0.5, 1 / uneven + 1 / 3))
        value, scale, freedom = np.transpose(laws)
        return Difference(self.used, blends, value, scale, freedom, usual)
