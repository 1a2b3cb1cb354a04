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
    return assess(rng, {"mu": draws}, {"mu": truths}, np.zeros(N_SETS))["mu"]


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


@pytest.mark.parametrize("n_dishes", [1, 20])
@pytest.mark.parametrize(("step", "stuck"), [(0, True), (0.01, True), (0.5, False)])
def test_chains_that_stay_at_their_truths_fail_however_far_apart_dishes_are(step, stuck, n_dishes):
    rng, dishes = np.random.default_rng(0), np.arange(N_SETS) % n_dishes
    centres = rng.normal(10 * dishes)
    draws, truths = rng.normal(centres, step, (60, N_SETS)), rng.normal(centres, step)
    found = assess(rng, {"mu": draws}, {"mu": truths}, dishes)["mu"]
    assert (found.stuck, found.passed, found.safe) == (stuck, not stuck, not stuck)
