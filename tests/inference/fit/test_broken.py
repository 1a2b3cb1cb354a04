"""Each check, on a good fit that is then broken on purpose."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

from jaxprot_inference._checks.calibration import coverage_of
from jaxprot_inference._checks.temperature import temperatures_of
from jaxprot_inference._fit.fit import result_of
from jaxprot_inference._posterior import sampler
from jaxprot_inference._posterior.emulator import padded
from jaxprot_inference._summaries.summarise import summarise_simulated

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
    assert temperatures_of([tested._replace(for_checking=moved)]).usual == pytest.approx(usual)
    assert temperatures_of([tested._replace(for_tuning=moved)]).usual > 1.5 * usual


def test_one_wrong_parameter_sets_the_temperature_for_other_tracks(fitted):
    (dish,), column = fitted.dishes, fitted.model.free.index("noise")
    fresh, trained = dish.tested.for_tuning, dish.trained
    # The noise is now missed by three more of its posterior's standard deviations.
    truths = fresh.truths.copy()
    truths[:, column] += 3 * dish.drawn.states[:, column].std() * (-1) ** np.arange(len(truths))
    found = temperatures_of([dish.tested._replace(for_tuning=fresh._replace(truths=truths))])
    assert found.cautious > 3**2 * trained.temperature / 2 > trained.cautious_temperature


def test_the_sets_for_checking_are_no_more_blurred_than_data(fitted):
    """Student's law would take data that lie closer to the emulator to be more precise."""
    tested = fitted.dishes[0].tested
    (truths, summaries, _), likelihood = tested.for_checking, tested.search.likelihood
    latents, design = truths[:, : len(fitted.model.free)], fitted.dishes[0].trained.design
    like_data = summarise_simulated(np.random.default_rng(0), fitted.model, latents, design)
    one, other = (likelihood(truths, np.nan_to_num(padded(s))) for s in (summaries, like_data))
    assert abs(np.mean(one - other)) < 4 * stats.sem(one - other)


@pytest.mark.usefixtures("without_rivals")
def test_a_frozen_sampler_is_warned_of_twice(fitted, monkeypatch):
    def frozen(*arguments):
        states = arguments[4]
        return sampler.Moved(states, *np.zeros((3, len(states))))

    monkeypatch.setattr(sampler, "compiled_moves", lambda _: frozen)
    (dish,), rng = fitted.dishes, np.random.default_rng(0)
    dish = dish._replace(drawn=dish.trained.draw(rng, fitted.model, dish.tested.search.goal, 0.01))
    with pytest.warns(UserWarning, match="Calibration failed|not converged") as caught:
        result = result_of(fitted._replace(coverage=calibration(fitted)), dish)
    warned = " ".join(str(each.message) for each in caught)
    assert "death_rate (the chains hardly moved)" in warned
    assert "The sampler has not converged" in warned
    assert result.summary["sampler"]["r_hat"] > 2
