"""The calibration's verdict, on posteriors that are right or wrong in known ways."""

import numpy as np
import pytest

from jaxprot_inference._checks.calibration import assess

N_SETS = 700


def assessed(shift=0.0, width=1.0):
    """Each set's posterior should be a unit normal around its own centre."""
    rng = np.random.default_rng(0)
    centres = rng.normal(0, 2, N_SETS)
    draws, truths = rng.normal(centres + shift, width, (60, N_SETS)), rng.normal(centres)
    return assess(rng, {"mu": draws}, {"mu": truths})["mu"]


@pytest.mark.parametrize(
    ("shift", "width", "passed", "safe"),
    [
        (0, 1, True, True),
        (0, 0.7, False, False),
        (0, 1.5, False, True),
        (0.5, 1, False, False),
        (0.4, 1.2, False, True),
    ],
)
def test_calibration_notices_wrong_posteriors(shift, width, passed, safe):
    found = assessed(shift, width)
    assert (found.passed, found.safe) == (passed, safe)


@pytest.mark.parametrize("step", [0, 0.01])
def test_chains_that_stay_at_their_truths_fail(step):
    rng = np.random.default_rng(0)
    truths = rng.normal(size=N_SETS)
    found = assess(rng, {"mu": rng.normal(truths, step, (60, N_SETS))}, {"mu": truths})["mu"]
    assert (found.stuck, found.passed, found.safe) == (True, False, False)
