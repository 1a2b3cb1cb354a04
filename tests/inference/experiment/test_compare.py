"""What is called an effect, from dishes whose readings are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from jaxprot_inference import Comparison, Estimate
from jaxprot_inference._experiment.comparison import folder_names
from jaxprot_inference._experiment.effects import effects_of, modelled_contrasts
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.pooled import Reading
from jaxprot_inference._experiment.readings import ReadDish, typical_dish
from jaxprot_inference._models.scales import Scales

SCALES = Scales(1.0, 1.0, "min", "µm")
MODELLED, ERROR = ["speed", "directness", "friction", "noise", "debris"], 0.02
KNOWN, UNKNOWN = (Estimate(1, 1, 1, "", known, "") for known in (True, False))


def contrast(rng, layout, readings, pair, adequate=True):
    effects = effects_of(rng, layout, readings, SCALES)
    return modelled_contrasts(effects, layout, pair, adequate)[1]


def compared(rng, n_replicates, unknown=(), adequate=True, spreads=0.0, **shifts):
    """Two conditions, in the second of which some quantities are shifted or not determined."""
    layout = layout_of(list("a" * n_replicates + "b" * n_replicates), 2 * [*range(n_replicates)])
    values = np.outer(layout.conditions[:, 1], [shifts.get(name, 0) for name in MODELLED])
    readings = [
        {name: Reading(value, ERROR**2) for name, value in zip(MODELLED, dish, strict=True)}
        for dish in rng.normal(values, np.hypot(ERROR, spreads))
    ]
    known = dict.fromkeys(MODELLED, KNOWN)
    return contrast(
        rng, layout, readings, (known, known | dict.fromkeys(unknown, UNKNOWN)), adequate
    )


@pytest.mark.parametrize("n_replicates", [1, 3])
@pytest.mark.slow
def test_beyond_chance_has_one_level_for_any_number_of_dishes(n_replicates):
    rng, n_trials, usual = np.random.default_rng(1), 120, np.array([0.1, 0.08, 0.15, 0.15, 0.04])
    found = [
        compared(rng, n_replicates, spreads=usual * 2.2 ** rng.normal(size=5))
        for _ in range(n_trials)
    ]
    alarms = sum(bool(each.beyond_chance) for each in found)
    assert stats.binomtest(alarms, n_trials, 0.05).pvalue > 1e-3


@pytest.mark.parametrize(("n_replicates", "spread"), [(1, 0), (3, 1)])
def test_intervals_cover_the_effect_or_with_one_dish_the_dishes_difference(n_replicates, spread):
    rng, usual = np.random.default_rng(2), spread * np.array([0.1, 0.08, 0.15, 0.15, 0.04])
    found = [
        compared(rng, n_replicates, spreads=usual * 2.2 ** rng.normal(size=5)) for _ in range(40)
    ]
    missed = [each.changes[name].changed for each in found for name in MODELLED]
    assert stats.binomtest(sum(missed), len(missed), 0.1).pvalue > 1e-3


def test_where_one_conditions_prior_happens_to_lie_is_no_effect():
    rng, layout = np.random.default_rng(0), layout_of([*"aaabbb"], [*"123123"])
    readings = [{"friction": Reading(0, ERROR**2)}] * 3 + [
        {"friction": Reading(-2.3, ERROR**2, 1.9**2)}
    ] * 3
    pair = {"friction": KNOWN}, {"friction": UNKNOWN}
    found = contrast(rng, layout, readings, pair)
    assert not found.changes["friction"].changed


def test_a_dish_whose_tracks_are_too_short_to_count_shows_no_change():
    rng, layout = np.random.default_rng(0), layout_of([*"ab"], [1, 1])
    whole = dict.fromkeys(["speed", "directness"], Reading(0, ERROR**2))
    cut = {"speed": Reading(2, ERROR**2), "directness": Reading(2, ERROR**2, counts=False)}
    pair = (dict.fromkeys(whole, KNOWN),) * 2
    found = contrast(rng, layout, [whole, cut], pair)
    assert found.tested == found.beyond_chance == ["speed"]
    assert not found.changes["directness"].changed


def test_a_conditions_name_cannot_lead_its_fit_out_of_the_folder():
    assert list(folder_names(["a", "<script>../$x^$"]).values()) == ["1-a", "2-_script_x_"]


@pytest.mark.parametrize("n_replicates", [1, 3])
def test_a_large_effect_is_found_but_a_fault_of_the_movie_is_none(n_replicates):
    found = compared(np.random.default_rng(0), n_replicates, speed=1.4, noise=-4, debris=0.9)
    assert found.beyond_chance == ["speed"]
    assert found.changes["noise"].changed
    assert found.changes["speed"].low < np.exp(1.4) < found.changes["speed"].high


def test_what_a_misfitting_model_determines_in_one_condition_alone_is_not_tested():
    rng = np.random.default_rng(0)
    assert compared(rng, 3, ["speed"], adequate=True, speed=-1.2).beyond_chance == ["speed"]
    assert compared(rng, 3, ["speed"], adequate=False, speed=-1.2).beyond_chance == []


def test_a_change_goes_the_way_of_the_values_however_skewed_they_are():
    rng, name, layout = np.random.default_rng(0), "polarised_fraction", layout_of([*"ab"], [1, 1])
    dishes = []
    for median, tail in [(0.064, 0.3), (0.047, 1.5)]:
        draws = median * rng.lognormal(0, tail, 4000)
        reading = Reading(np.median(draws), 1e-5, draws.var())
        every = (dict.fromkeys(["speed", name], each) for each in (KNOWN, draws, reading))
        dishes.append(ReadDish(*every, []))
    effects = effects_of(rng, layout, [dish.readings for dish in dishes], SCALES)
    before, after = (
        typical_dish(rng, {q: each.values[at] for q, each in effects.items()}, [dishes[at]])[0]
        for at in (0, 1)
    )
    change = modelled_contrasts(effects, layout, (before, after), True)[1].changes[name]
    assert change.median == pytest.approx(after[name].median - before[name].median, abs=0.003)
    assert change.median < 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parents[1].glob("experiment_format_*")), ids=lambda p: p.name
)
def test_the_table_names_a_direction_only_for_what_is_beyond_chance(folder):
    comparison = Comparison.load(folder)
    table = comparison.to_dataframe()
    assert table.finding.str.contains("lower|higher").equals(table.beyond_chance)
    rows = str(comparison).rpartition("\n\n")[2].splitlines()[1:]
    assert [row.endswith(words) for row, words in zip(rows, table.finding, strict=True)] == [
        True
    ] * len(table)
