import numpy as np
import pytest

from jaxprot_inference._checks.derivation import regression


@pytest.mark.parametrize(("unlearned", "share"), [(0.0, 0.0), (1.0, 1.0)])
def test_a_sets_own_summaries_count_only_for_what_the_parameters_do_not_tell(unlearned, share):
    rng, n = np.random.default_rng(0), 1400
    learned = rng.standard_normal((n, 40))
    truth = learned[:, -1] + unlearned * rng.standard_normal(n)
    own = truth[:, None] + rng.standard_normal((n, 100))
    coefficients, _ = regression(learned, own, truth + rng.standard_normal(n))
    assert coefficients[40:-1].sum() == pytest.approx(share, abs=4 / np.sqrt(n))
    assert coefficients[39, 0] == pytest.approx(1 - share, abs=6 / np.sqrt(n))
