"""The linear fits that the networks start from."""

from typing import NamedTuple

import numpy as np


class Scaler(NamedTuple):
    """Brings each column to about unit spread, and compresses its far tails."""

    centre: np.ndarray
    spread: np.ndarray

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        return 4 * np.arcsinh((rows - self.centre) / self.spread / 4)


def scaler(rows: np.ndarray) -> Scaler:
    return Scaler(np.median(rows, axis=0), rows.std(axis=0) + 1e-6)


def ridge(features: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients, the intercept's last, and leave-one-out residuals, at the best penalty."""
    design = with_intercept(features)
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    projected = left.T @ targets
    fits = []
    for penalty in np.geomspace(1e-3, 1e3, 7):
        kept = singular**2 / (singular**2 + penalty)
        residuals = (targets - (left * kept) @ projected) / (1 - left**2 @ kept)[:, None]
        coefficients = right.T @ (projected * (singular / (singular**2 + penalty))[:, None])
        fits.append((np.log(np.mean(residuals**2, axis=0) + 1e-30).sum(), coefficients, residuals))
    return min(fits, key=lambda fit: fit[0])[1:]


def with_intercept(features: np.ndarray) -> np.ndarray:
    return np.column_stack([features, np.ones(len(features))])


def whitening(rows: np.ndarray) -> np.ndarray:
    """The matrix that turns deviations of these rows into unit normals."""
    covariance = np.atleast_2d(np.cov(rows.T)) + 1e-10 * np.eye(rows.shape[1])
    return np.linalg.inv(np.linalg.cholesky(covariance))
