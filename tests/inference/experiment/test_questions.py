"""Pairs, interactions and trends, against statsmodels and against simulated experiments."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import mixedlm, ols

import synthetic
from jaxprot_inference import Comparison, compare
from jaxprot_inference._experiment.pairing import day_of, paired_layout, shared_names
from jaxprot_inference._experiment.pooled import Reading, pool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CROSSED = {"WT_vehicle": 1, "WT_drug": 0.5, "KO_vehicle": 0.9, "KO_drug": 0.9}


def compared(speeds, **options):
    experiment = synthetic.walking_experiment(speeds, "abcdefgh", between_dishes=0.12, **options)
    return compare(None, experiment, model="none")


def log_speeds(comparison):
    rows = [(c, r, d.values["track_speed"].median) for c, r, d in comparison._findings.dishes]
    return pd.DataFrame(rows, columns=["condition", "day", "speed"]).eval("y = log(speed)")


def agrees(answer, estimate, low, high):
    """To a tenth of the interval's width, since the spreads have priors and dishes weights."""
    found = np.log([answer.estimate, answer.low, answer.high])
    np.testing.assert_allclose(found, [estimate, low, high], atol=(high - low) / 10)


@pytest.fixture(scope="module")
def crossed():
    return compared(CROSSED)


def test_a_pair_and_an_interaction_are_those_of_a_blocked_analysis_of_variance(crossed):
    table = log_speeds(crossed).assign(
        ko=lambda t: t.condition.str.startswith("KO") * 1.0,
        drug=lambda t: t.condition.str.endswith("drug") * 1.0,
    )
    theirs = ols("y ~ ko * drug + day", table).fit()
    pair = [("KO_drug", "KO_vehicle")]
    ours = crossed.ask(pair, interaction=True, quantities="track_speed", level=0.95)
    for answer, contrast in zip(ours.itertuples(), ("drug + ko:drug", "ko:drug"), strict=True):
        test = theirs.t_test(contrast)
        agrees(answer, test.effect[0], *test.conf_int()[0])
        assert stats.norm.isf(answer.p_value / 2) == pytest.approx(
            stats.norm.isf(test.pvalue / 2), rel=0.15, abs=0.1
        )
    assert ours.finding.tolist() == ["no clear change", "higher"]
    assert "KO and drug interact" in str(crossed)


@pytest.mark.filterwarnings("ignore:The MLE may be on the boundary")
def test_a_design_with_holes_is_that_of_a_mixed_model():
    experiment = synthetic.walking_experiment(
        {"a": 1, "b": 1.3}, "abcdefghijklmnopqrst", 0, 0.2, 0.1
    )
    for day in "abcde":
        del experiment["a"][day], experiment["b"][chr(ord(day) + 15)]
    found = compare(None, experiment, model="none")
    theirs = mixedlm("y ~ condition", table := log_speeds(found), groups=table.day).fit()
    (answer,) = found.ask(quantities="track_speed").itertuples()
    agrees(answer, theirs.params.iloc[1], *theirs.conf_int(0.1).iloc[1])


@pytest.mark.parametrize(
    ("doses", "places", "step"),
    [
        ("0uM 10uM 20uM 30uM", [0, 10, 20, 30], "uM"),
        ("10nM 100nM 1uM 10uM", [0, 1, 2, 3], "tenfold rise"),
    ],
)
def test_a_trend_is_the_slope_of_a_regression(doses, places, step):
    names = [f"drug_{dose}" for dose in doses.split()]
    found = compared(dict(zip(names, 0.8 ** np.arange(4), strict=True)))
    table = log_speeds(found).assign(
        x=lambda t: t.condition.map(dict(zip(names, places, strict=True)))
    )
    theirs = ols("y ~ x + day", table).fit()
    (answer,) = found.ask(trend=True, quantities="track_speed").itertuples()
    agrees(answer, theirs.params["x"], *theirs.conf_int(0.1).loc["x"])
    assert answer.question.endswith(f"for each {step}")


def test_a_stored_comparison_gives_its_own_answers_again_and_new_ones(crossed, cli, tmp_path):
    crossed.save(tmp_path)
    again, own = Comparison.load(tmp_path).ask(), crossed.to_dataframe()
    np.testing.assert_allclose(again[["p_value", "p_adjusted"]], own[["p_value", "p_adjusted"]])
    every = pd.read_csv(io.StringIO(cli("ask", tmp_path, "--all-pairs", "--csv").out))
    assert every.question.nunique() == 6
    assert (every.p_adjusted[:9] >= again.p_adjusted - 1e-6).all()
    assert (
        "95% interval" in cli("ask", tmp_path, "--pair", "KO_drug", "WT_drug", "--level", 0.95).out
    )


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"pairs": [("KO_drug", "KO")]}, "'KO' is no condition"),
        ({"pairs": ("KO_drug", "WT_drug")}, "a list of pairs"),
        ({"trend": True}, "needs three doses"),
        ({"quantities": "alpha"}, "Choose from track_speed"),
        ({"level": 95}, "such as 0.95"),
    ],
)
def test_a_question_that_cannot_be_answered_is_named(crossed, question, message):
    with pytest.raises(ValueError, match=message):
        crossed.ask(**question)


FEBRUARY, APRIL = "20220214 20220216 ", "20220425 20220426 20220428 "


@pytest.mark.parametrize(
    ("control", "drug", "spread", "month"),
    [
        ("a b c", "a b c", 0.3, 0),
        (*2 * [" ".join(f"donor{n}_{m}" for n in "123" for m in "1234")], 0.2, 0),
        (FEBRUARY + "20220426 20220427", APRIL, 0.1, 0.5),
    ],
    ids=["dishes that vary much", "donors that respond unalike", "a month that differs"],
)
def test_no_effect_is_called_one_no_more_often_than_the_level(control, drug, spread, month):
    rng, names = np.random.default_rng(0), [*control.split(), *drug.split()]
    conditions = ["a"] * len(control.split()) + ["b"] * len(drug.split())
    layout = paired_layout(conditions, shared_names(names, [{}] * len(names)), {})
    days, later = layout.replicates.argmax(axis=1), np.char.startswith(names, "202204")
    alarms, n_trials = 0, 150
    for _ in range(n_trials):
        day, *responses = rng.normal(0, spread, (3, days.max() + 1))
        own = np.choose(layout.conditions.argmax(axis=1), [each[days] for each in responses])
        values = rng.normal(day[days] + own - month * later, 0.04)
        pooled = pool("track_speed", layout, [Reading(one, 0.04**2) for one in values], 0.1)
        alarms += pooled.laws(layout.changes[1:])[1].p_values()[0] < 0.05
    assert stats.binomtest(alarms, n_trials, 0.05, alternative="greater").pvalue > 0.01


@pytest.mark.parametrize(
    ("name", "days"),
    [("20240301_TE", 1), ("2024-03-10", 10), ("exp 10.3.2024", 10), ("240331", 31), ("3", None)],
)
def test_a_date_in_a_name_is_read(name, days):
    assert (day_of(name) and day_of(name) - day_of("2024_02_29")) == days
