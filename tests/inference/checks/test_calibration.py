import numpy as np
import pytest
from scipy import stats

from jaxprot_inference._checks.calibration import assess


@pytest.mark.parametrize(
    ("shift", "width", "passes"), [(0, 1, True), (0, 0.7, False), (0, 1.5, False), (0.4, 1, False)]
)
def test_calibration_notices_wrong_posteriors(shift, width, passes):
    ranks = stats.norm(shift, width).cdf(np.random.default_rng(0).standard_normal((700, 1)))
    assert assess(["mu"], ranks)["mu"].passed == passes
