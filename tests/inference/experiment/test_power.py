"""How many replicates: against experiments that are simulated and then compared."""

import numpy as np
import pytest
from scipy import stats

import synthetic
from jaxprot_inference import power
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.pooled import measured_reading, pool

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BETWEEN_DISHES = 0.15


@pytest.fixture(scope="module")
def pilot():
    """So large that it leaves little doubt of its variation."""
    days = [f"r{at}x" for at in range(40)]
    return synthetic.walking_experiment({"a": 1, "b": 1, "c": 1}, days, 0, 0.3, BETWEEN_DISHES)


def test_the_chance_is_the_share_of_experiments_that_find_the_effect(pilot):
    rng, layout, n_trials = np.random.default_rng(0), layout_of([*"aaaabbbb"], [*"12341234"]), 200
    found = 0
    for _ in range(n_trials):
        speeds = rng.lognormal(np.tile(rng.normal(0, 0.3, 4), 2), BETWEEN_DISHES)
        paths = [synthetic.walking(rng, one, 10) for one in speeds * np.repeat([1, 1.5], 4)]
        cells = np.linalg.norm(np.diff(paths, axis=2), axis=3).mean(axis=2)
        pooled = pool("track_speed", layout, [measured_reading("speed", c) for c in cells], 0.1)
        found += pooled.laws(layout.changes[1:])[1].p_values()[0] < 0.05
    # The pilot's spread has an error of 8%, which moves the chance by 0.06.
    chance = power(pilot, "50%", days=[4], cells=[10]).iloc[0, 0]
    assert abs(found / n_trials - chance) < 3 * np.hypot(0.06, stats.sem([0, 1] * 100))
    assert 0.3 < chance < 0.9


def test_days_help_and_cells_only_up_to_the_dishes_own_variation(pilot):
    table = power(pilot, 0.8, days=[3, 6, 12], cells=[5, 100, 10_000])
    assert (np.diff(table, axis=0) > 0).all()
    assert table.loc[6, 5] < table.loc[6, 100] == pytest.approx(table.loc[6, 10_000], abs=0.01)


def test_one_dish_is_a_pilot_whose_variation_is_said_to_be_assumed(cli, tmp_path, tracks):
    tracks.to_dataframe().to_csv(file := tmp_path / "dish.csv", index=False)
    done = cli("power", file, "--effect", "-30%", "--plot", plot := tmp_path / "power.svg")
    assert done.code == 0, done.err
    assert "The pilot has no replicates" in done.out
    assert "days" in plot.read_text("utf-8")


@pytest.mark.parametrize("effect", ["much", 1, "-100%", -0.2])
def test_an_effect_that_is_none_is_named(tracks, effect):
    with pytest.raises(ValueError, match=r"a ratio such as 1\.3"):
        power(tracks, effect)
