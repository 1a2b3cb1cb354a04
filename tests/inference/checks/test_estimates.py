import numpy as np
from scipy import stats

from jaxprot_inference._checks.estimates import estimates
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales

SCALES = Scales(2.0, 5.0, "min", "µm")


def judged(outside=False, **ranges):
    """The verdicts on a posterior that fills these quantiles of the prior, else a narrow one."""
    model, rng = filopodial_model(SCALES, choices()), np.random.default_rng(0)
    ends = np.array([ranges.get(name, (0.48, 0.52)) for name in model.free]).T
    latents = stats.norm.ppf(rng.uniform(*ends, (4000, len(model.free))))
    return estimates(model, SCALES, latents, outside)


def test_what_counts_as_determined():
    found, warnings = judged(mu=(0, 0.15), noise=(0, 0.1))
    assert all(estimate.identified for estimate in found.values())
    assert not warnings
    found, _ = judged(mu=(0, 1), alpha=(0, 0.35))
    assert [name for name, estimate in found.items() if not estimate.identified] == ["alpha", "mu"]
    assert "mostly the prior" in found["mu"].note
    assert "upper bound only" in found["alpha"].note
    assert not any(estimate.identified for estimate in judged(outside=True)[0].values())


def test_a_share_that_reaches_an_edge_over_half_its_range_is_only_bounded():
    assert "upper bound only" in judged(mu=(0, 0.52))[0]["mu"].note
    assert "lower bound only" in judged(mu=(0.48, 1))[0]["mu"].note
    assert judged(mu=(0.25, 0.75))[0]["mu"].identified


def test_pressing_on_an_edge_is_warned_of():
    (warning,) = judged(death_rate=(0.93, 1))[1]
    assert "death_rate presses on the upper edge" in warning
