import numpy as np
import pytest

from jaxprot_inference._checks.derivation import measure, regression
from jaxprot_inference._checks.derived import half_means, quantities
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from sampling_error import assert_mean


@pytest.mark.parametrize(("unlearned", "share"), [(0.0, 0.0), (1.0, 1.0)])
def test_a_sets_own_summaries_count_only_for_what_the_parameters_do_not_tell(unlearned, share):
    rng, n = np.random.default_rng(0), 1400
    learned = rng.standard_normal((n, 40))
    truth = learned[:, -1] + unlearned * rng.standard_normal(n)
    own = truth[:, None] + rng.standard_normal((n, 100))
    coefficients, _ = regression(learned, own, truth + rng.standard_normal(n))
    assert coefficients[40:-1].sum() == pytest.approx(share, abs=4 / np.sqrt(n))
    assert coefficients[39, 0] == pytest.approx(1 - share, abs=6 / np.sqrt(n))


@pytest.mark.parametrize("alpha", [20.0, 1e-3], ids=["rare runs", "no runs"])
def test_measures_on_few_cells_are_on_average_those_on_many(alpha):
    rates = {"creation_rate": 0.5, "death_rate": 0.5, "reproduction_rate": 0.475}
    fixed = choices(rates | {"alpha": alpha, "mu": 0.2, "friction": 90.0})
    model, horizon = filopodial_model(Scales(1.0, 1.0, "", ""), fixed), 50
    rng, latents = np.random.default_rng(0), np.zeros((300, len(model.free)))
    few = measure(rng, model, latents, [Design(np.ones((1, 2), bool), 0.0)], horizon, 0.04)
    many = quantities(half_means(rng, model, latents[:8], 1500, horizon).mean(axis=1), horizon)
    for name in ("speed", "persistence_time", "diffusivity"):
        own, truths = few.values[:, few.names.index(name)], np.log(many[name])
        assert_mean(own, truths.mean(), truths.std(ddof=1) / np.sqrt(len(truths)), name)
