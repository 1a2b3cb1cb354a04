import numpy as np


def assert_mean(samples, expected, expected_error=0.0, label=""):
    """The mean over the first axis lies within 4 combined standard errors of `expected`."""
    samples = np.asarray(samples, float)
    error = np.sqrt(samples.var(axis=0, ddof=1) / len(samples) + expected_error**2)
    mean = samples.mean(axis=0)
    assert np.all(abs(mean - expected) <= 4 * error), f"{label} {mean} != {expected} ± {error}"
