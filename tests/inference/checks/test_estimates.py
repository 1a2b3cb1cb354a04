import numpy as np
import pytest
from numpyro import distributions as dist
from scipy import stats

from jaxprot_inference._checks.estimates import bound_of, conditional, derived_estimates, estimates
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._results.verdict import identifiability

SCALES = Scales(2.0, 5.0, "min", "µm")


def judged(outside=False, priors=None, **ranges):
    """The verdicts on a posterior that fills these quantiles of the prior, else a narrow one."""
    model, rng = filopodial_model(SCALES, choices(priors=priors)), np.random.default_rng(0)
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


@pytest.mark.parametrize("name", ["missed", "rate_variation"])
def test_not_every_parameter_is_called_determined_while_an_added_one_is_open(name):
    found = judged()[0]
    assert "every fitted parameter" in identifiability(found)
    said = identifiability(found | {name: judged(mu=(0, 1))[0]["mu"]})
    assert "every" not in said
    assert "The data determine alpha, mu" in said


def test_a_share_that_reaches_an_edge_over_half_its_range_is_only_bounded():
    assert "upper bound only" in judged(mu=(0, 0.52))[0]["mu"].note
    assert "lower bound only" in judged(mu=(0.48, 1))[0]["mu"].note
    assert judged(mu=(0.25, 0.75))[0]["mu"].identified


def test_pressing_on_an_edge_is_warned_of():
    (warning,) = judged(death_rate=(0.93, 1))[1]
    assert "death_rate presses on the upper edge" in warning


@pytest.mark.parametrize("quantiles", [(0.93, 1), (0.75, 1)])
def test_what_reaches_an_edge_is_a_bound_and_so_is_all_that_follows_it(quantiles):
    found = judged(death_rate=quantiles)[0]
    assert bound_of(found["death_rate"]).startswith("at least")
    assert bound_of(found["creation_rate"]).startswith("at least")
    assert found["friction"].identified

    model, rng = filopodial_model(SCALES, choices()), np.random.default_rng(0)
    latents = rng.normal(0, 0.05, (4000, len(model.free)))
    latents[:, model.free.index("death_rate")] = stats.norm.ppf(rng.uniform(*quantiles, 4000))
    rate, luck = model.values(latents)["death_rate"], rng.lognormal(0, 0.02, (4, 4000))
    draws = dict(
        zip(["speed", "persistence_time", "diffusivity", "displacement"], luck, strict=True)
    )
    draws |= {"persistence_time": 30 / rate, "turning_angle": 70 + rate}
    derived = derived_estimates(model, SCALES, latents, draws, 30, outside=False)
    assert bound_of(derived["persistence_time"]).startswith("at most")
    assert bound_of(derived["turning_angle"]).startswith("at least")
    assert derived["speed"].identified


def test_a_measured_rate_is_said_to_rest_on_its_prior():
    found, warnings = judged(priors={"death_rate": dist.LogNormal(0, 0.1)}, death_rate=(0, 1))
    assert "rests on the prior" in found["death_rate"].note
    assert not warnings
    assert "do not quote" not in identifiability(found)
    vague = judged(priors={"death_rate": dist.LogNormal(0, 2)}, death_rate=(0, 1))[0]
    assert "do not quote" in identifiability(vague)
    assert "mostly the prior" in judged(reproduction_rate=(0, 1))[0]["reproduction_rate"].note


@pytest.mark.parametrize("misfits", [False, True])
def test_a_filopodial_number_may_hold_only_if_the_model_does(misfits):
    found = conditional(judged()[0], misfits)
    assert [name for name, each in found.items() if "if the model holds" not in each.note] == [
        "noise"
    ]
    assert found["death_rate"].identified != misfits
    assert "if the model holds" in identifiability(found)
