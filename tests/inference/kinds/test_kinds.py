"""Kinds of cell, in walkers whose kinds are known."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxprot
import synthetic
from jaxprot.tracks import statistics
from jaxprot_inference._experiment.effects import effects_of
from jaxprot_inference._experiment.hierarchy import layout_of
from jaxprot_inference._experiment.readings import Reading
from jaxprot_inference._experiment.which_cells import which_cells
from jaxprot_inference._kinds import kinds as module
from jaxprot_inference._kinds.sorting import sorted_cells
from jaxprot_inference._kinds.traits import traits_of
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._summaries.observed import observe
from sampling_error import assert_mean

NOISELESS = SimpleNamespace(values=lambda _: {"noise": np.zeros(1)})


def walkers(rng, speeds, drifts=0.0, shortest=6):
    """With steps that remember their direction, and tracks of up to 40 frames."""
    velocity = rng.normal(size=(40, len(speeds), 2))
    for frame in range(1, 40):
        velocity[frame] = 0.5 * velocity[frame - 1] + 0.866 * velocity[frame]
    velocity[..., 0] += drifts
    positions = np.cumsum(velocity * speeds[:, None], axis=0).swapaxes(0, 1)
    seen = np.arange(40) < rng.integers(shortest, 60, (len(speeds), 1))
    return jaxprot.Tracks.from_arrays(np.where(seen[..., None], positions, np.nan))


@pytest.fixture
def kinds_in(monkeypatch):
    """With no fit behind it, and so no simulations to overrule a split."""
    monkeypatch.setattr(module, "_simulated", lambda *_: [])

    def run(*dishes, cue=None):
        speeds = [statistics.speeds(each).mean.value for each in dishes]
        sources = [
            module.Source(observe(each).with_cue(cue), NOISELESS, None, speed)
            for each, speed in zip(dishes, speeds, strict=True)
        ]
        return module.kinds_in(np.random.default_rng(0), sources)

    return run


def assert_calibrated(said, true):
    for part in (said < 0.5, said >= 0.5):
        # The fitted law's own error is shared by the cells, and is about that of one of them.
        assert_mean(true[part] - said[part], 0, np.sqrt(0.25 / len(said)))


def test_fast_and_slow_cells_get_their_shares_speeds_and_probabilities(kinds_in):
    rng = np.random.default_rng(0)
    fast = rng.uniform(size=400) < 0.35
    found = kinds_in(walkers(rng, rng.lognormal(0, 0.2, 400) * np.where(fast, 3, 1)))
    assert found.sorting.names == ["faster", "slower"]
    assert abs(found.shares[0].mean() - 0.35) < 4 * found.shares[0].std() < 0.15
    ratios = found.speeds[0] / found.speeds[1]
    assert abs(ratios.mean() - 3) < 4 * ratios.std() < 0.6
    assert_calibrated(found.dishes[0].kinds[:, 0], fast)
    np.testing.assert_allclose(found.dishes[0].kinds.sum(axis=1), 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_responders_are_told_from_cells_that_ignore_the_cue(kinds_in, sign):
    rng = np.random.default_rng(1)
    responds = rng.uniform(size=500) < 0.55
    found = kinds_in(walkers(rng, rng.lognormal(0, 0.3, 500), sign * 0.7 * responds), cue=0.0)
    assert found.sorting.names == ["responders", "non-responders"]
    assert abs(found.shares[0].mean() - 0.55) < 4 * found.shares[0].std() < 0.3
    assert abs(found.advances[1].mean()) < 0.1 < 0.4 < sign * found.advances[0].mean()
    assert_calibrated(found.dishes[0].kinds[:, 0], responds)


@pytest.mark.slow
def test_cells_that_merely_vary_are_seldom_split():
    rng, n_split = np.random.default_rng(2), 0
    for law in [stats.lognorm(0.7), stats.expon(0.01), stats.uniform(0.2, 2)] * 8:
        tracks = walkers(rng, law.rvs(150, rng), 0.5 * rng.lognormal(0, 0.2, 150))
        n_split += len(sorted_cells(rng, traits_of([tracks], 0.0), True, list).names) > 1
    assert stats.binomtest(n_split, 24, 0.1, alternative="greater").pvalue > 0.05


def test_no_split_stands_that_the_fits_own_cells_show_as_clearly():
    rng = np.random.default_rng(3)
    seen, clearer = (
        traits_of([walkers(rng, np.tile([1.0, factor], 100))], None) for factor in (3, 6)
    )
    assert len(sorted_cells(rng, seen, False, list).names) == 2
    assert len(sorted_cells(rng, seen, False, lambda: [clearer]).names) == 1


def test_a_short_track_is_shrunk_further_and_so_comes_nearer_its_cells_speed(kinds_in):
    rng = np.random.default_rng(4)
    speeds = rng.lognormal(0, 0.2, 1500)
    tracks = walkers(rng, speeds, shortest=1)
    (cells,), steps = kinds_in(tracks).dishes, statistics.speeds(tracks)
    raw = pd.Series(steps.values).groupby(steps.track).mean().reindex(range(1500)).to_numpy()
    assert np.isfinite(cells.speed).all()
    short, long = (tracks.lengths > 1) & (tracks.lengths < 8), tracks.lengths > 30
    kept = [np.std(np.log(cells.speed[own])) / np.std(np.log(raw[own])) for own in (short, long)]
    assert kept[0] < 0.6 < 0.7 < kept[1]
    assert np.std(np.log(cells.speed / speeds)[short]) < 0.7 * np.std(np.log(raw / speeds)[short])


def test_immobile_objects_are_of_no_kind(kinds_in):
    paths = synthetic.walks(0, (150, 40))
    paths[:50] = 0
    found = kinds_in(jaxprot.Tracks.from_arrays(np.random.default_rng(5).normal(paths, 0.05)))
    assert found.sorting.names == [""]
    assert found.dishes[0].immobile.tolist() == [True] * 50 + [False] * 100


@pytest.mark.parametrize(
    ("share", "drift", "slowed", "finding"),
    [
        (0.45, 0.8, 0, "fewer cells respond"),
        (1, 0.35, 0, "each responds less"),
        (1, 0.8, 0.5, "only some cells change"),
        (1, 0.8, 1, "all cells"),
    ],
)
def test_fewer_cells_are_told_from_a_change_in_each(kinds_in, share, drift, slowed, finding):
    rng, pair, readings = np.random.default_rng(6), [], []
    for own, strength, slow in ((1, 0.8, 0), (share, drift, slowed)):
        speeds = rng.lognormal(0, 0.2, 250) / np.where(np.arange(250) < 250 * slow, 4, 1)
        dishes = [walkers(rng, speeds, strength * (rng.uniform(size=250) < own)) for _ in range(3)]
        pair.append(kinds_in(*dishes, cue=0.0))
        readings += [
            {
                "speed": Reading(np.log(speeds.mean()), 0.02**2),
                "cue_strength": Reading(statistics.taxis(d, 0).forward_index.mean.value, 0.02**2),
            }
            for d in dishes
        ]
    layout = layout_of([*"aaabbb"], [*"123123"])
    effects = effects_of(rng, layout, readings, Scales(1, 1, "", ""))
    sure = ["speed" if slowed else "cue_strength"]
    assert which_cells(rng, ("a", "b"), tuple(pair), effects, 1, sure).findings == [finding]


def test_real_dishes_with_and_without_the_field_are_told_apart(kinds_in, real_experiments):
    table = pd.read_csv(real_experiments / "hl60_galvanotaxis.csv.gz")
    gains = []
    for day in ("20240211_NB", "20240229_TE"):
        own = table[table.condition.str.startswith("WT") & (table.replicate == day)]
        own = own.assign(track_id=own.condition + own.track_id.astype(str))
        tracks = jaxprot.Tracks.from_dataframe(own[["track_id", "t", "x", "y"]])
        found, field = kinds_in(tracks, cue=0.0), np.char.startswith(tracks.ids, "WT_3")
        assert abs(found.shares[0].mean() - field.mean()) < 4 * found.shares[0].std() < 0.4
        scores = found.dishes[0].kinds[:, 0], statistics.taxis(tracks, 0).forward_index.values
        ours, plain = (stats.mannwhitneyu(each[field], each[~field])[0] for each in scores)
        gains.append(ours / plain)
    assert np.mean(gains) >= 1
