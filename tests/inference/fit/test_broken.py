"""Each check, on a good fit that is then broken on purpose."""

import dataclasses

import numpy as np
import pytest

from jaxprot_inference._checks.calibration import coverage_of
from jaxprot_inference._checks.temperature import temperature_of
from jaxprot_inference._fit.fit import result_of
from jaxprot_inference._posterior import sampler

pytestmark = pytest.mark.xdist_group("fit")


@pytest.fixture
def fitted(fitted_and_result):
    return fitted_and_result[0]


def calibration(fitted, **changes):
    (dish,), rng = fitted.dishes, np.random.default_rng(0)
    trained = dataclasses.replace(dish.trained, **changes)
    return coverage_of(rng, fitted.model, [trained], [dish.tested], 0.2)


def test_a_likelihood_that_is_too_sure_fails(fitted):
    found = calibration(fitted, temperature=0.25)
    assert not any(found[name].safe for name in ("creation_rate", "death_rate", "friction"))


def test_a_wrong_regression_fails_since_the_truths_do_not_come_from_it(fitted):
    derivation = fitted.dishes[0].trained.derivation
    wrong = derivation.coefficients.copy()
    wrong[-1, derivation.names.index("speed")] += np.log(1.4)
    found = calibration(fitted, derivation=derivation._replace(coefficients=wrong))
    assert (found["speed"].safe, found["friction"].safe) == (False, True)


def test_the_temperature_follows_the_sets_for_tuning_and_no_others(fitted):
    tested = fitted.dishes[0].tested
    truths, _, goals = fresh = tested.for_tuning
    means = np.asarray(tested.search.likelihood.means(truths))
    means = means @ np.linalg.pinv(tested.search.likelihood.blends)
    # The emulator now errs by as much as one fresh set differs from another.
    moved = fresh._replace(goals=goals + np.roll(means, 1, axis=0) - means)
    usual = fitted.dishes[0].trained.temperature
    assert temperature_of([tested._replace(for_checking=moved)]) == pytest.approx(usual)
    assert temperature_of([tested._replace(for_tuning=moved)]) > 1.5 * usual


@pytest.mark.usefixtures("without_rivals")
def test_a_frozen_sampler_is_warned_of_twice(fitted, monkeypatch):
    def frozen(*arguments):
        states = arguments[4]
        return sampler.Moved(states, *np.zeros((3, len(states))))

    monkeypatch.setattr(sampler, "moved", frozen)
    (dish,), rng = fitted.dishes, np.random.default_rng(0)
    dish = dish._replace(drawn=dish.trained.draw(rng, fitted.model, dish.tested.search.goal, 0.01))
    with pytest.warns(UserWarning, match="Calibration failed|not converged") as caught:
        result = result_of(fitted._replace(coverage=calibration(fitted)), dish)
    warned = " ".join(str(each.message) for each in caught)
    assert "death_rate (the chains hardly moved)" in warned
    assert "The sampler has not converged" in warned
    assert result.summary["sampler"]["r_hat"] > 2
