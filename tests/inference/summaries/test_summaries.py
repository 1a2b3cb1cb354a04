import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import synthetic
from jaxprot import Tracks
from jaxprot_inference._summaries.observed import observe
from jaxprot_inference._summaries.resampling import with_bootstrap_errors
from jaxprot_inference._summaries.statistics import CHECKED, FAMILY, LAGS, as_fraction
from jaxprot_inference._summaries.summarise import summarise as summarise_sets
from jaxprot_inference._summaries.summarise import with_errors

SHAPE = (30, synthetic.FRAMES)
RNG = np.random.default_rng(0)
PATHS = synthetic.walks(0, SHAPE)
SEEN = RNG.uniform(size=SHAPE) > 0.2


def summarise(paths, seen=SEEN, cue=0.0):
    return with_errors(paths[None], seen, 0, cue).values[0]


@settings(derandomize=True, deadline=None, max_examples=20, database=None)
@given(st.floats(0, 7), st.booleans(), st.floats(-20, 20), st.permutations(range(SHAPE[0])))
def test_invariant_to_rotation_reflection_shift_and_order(angle, mirrored, shift, order):
    moved = (PATHS @ [1, -1j if mirrored else 1j]) * np.exp(1j * angle) + shift
    paths = np.stack([moved.real, moved.imag], axis=-1)
    np.testing.assert_allclose(
        summarise(paths[order], SEEN[order], angle), summarise(PATHS), atol=2e-4
    )


def test_only_the_step_and_the_msd_carry_the_scale():
    paths = np.round(PATHS * 2**10) / 2**10  # so that float32 holds both exactly
    change = summarise(100 * paths) - summarise(paths)
    expected = np.log(100) * ((FAMILY == "scale") + 2 * (FAMILY == "msd"))
    np.testing.assert_allclose(change[FAMILY != "far"], expected[FAMILY != "far"], atol=1e-4)


def test_unseen_points_count_for_nothing():
    hidden = np.where(SEEN[..., None], PATHS, np.nan)
    np.testing.assert_array_equal(summarise(hidden), summarise(PATHS))
    pairs = [hidden[:, lag:] - hidden[:, :-lag] for lag in LAGS]
    msd = [np.nanmean((pair**2).sum(axis=2)) for pair in pairs]
    np.testing.assert_allclose(np.exp(summarise(hidden)[FAMILY == "msd"]), msd, rtol=2e-3)


def test_lags_without_data_are_missing_not_zero():
    short = summarise(PATHS, np.broadcast_to(np.arange(SHAPE[1]) < 10, SHAPE))
    assert np.isnan(short[FAMILY == "msd"]).tolist() == [False] * 4 + [True] * 2


def test_a_regular_polygon_turns_by_its_own_angle():
    angles = np.broadcast_to(np.radians(45) * np.arange(SHAPE[1]), SHAPE)
    found = summarise(synthetic.from_steps(angles, np.ones(SHAPE)))
    np.testing.assert_allclose(as_fraction(found[FAMILY == "turns"]), [0, 0, 1, 1, 1, 1], atol=1e-3)
    expected = np.cos(np.radians(45) * np.array([1, 2, 3, 4, 8, 16]))
    np.testing.assert_allclose(found[FAMILY == "velocity_correlation"], expected, atol=3e-3)


def test_tracks_keep_their_gaps_and_grid():
    rounded = np.where(SEEN[..., None], 0.25 * np.round(PATHS / 0.25), np.nan)
    rounded[:, 0] = 0
    observed = observe(Tracks.from_arrays(rounded + 7))
    np.testing.assert_array_equal(observed.design.seen[:, 1:], SEEN[:, 1:])
    np.testing.assert_allclose(observed.design.grid * observed.scales.length, 0.25, rtol=1e-3)
    np.testing.assert_allclose(
        observed.positions * observed.scales.length, np.nan_to_num(rounded), atol=1e-4
    )


def test_one_huge_track_or_gap_does_not_widen_all_the_others():
    long = np.cumsum(RNG.normal(size=(100_000, 2)), axis=0)
    rows = [(0, t, *xy) for t, xy in enumerate(long)]
    rows += [(1, t + 10**8 * (t > 4), *xy) for t, xy in enumerate(long[:10])]
    rows += [(cell, t, *long[cell + t]) for cell in range(2, 3000) for t in range(2 + cell % 9)]
    observed = observe(Tracks.from_dataframe(pd.DataFrame(rows, columns=["track", "t", "x", "y"])))
    assert observed.design.seen.shape[1] == 640
    assert observed.design.seen.sum() == len(rows) - 2 * 333
    assert "157 cuts" in observed.notes[0]
    assert "333 tracks of fewer than 3 points" in observed.notes[1]


@pytest.mark.parametrize(
    ("paths", "message"),
    [(PATHS[:2, :10], "Too little data"), (PATHS[:, :2], "Too little"), (0 * PATHS, "ever moves")],
)
def test_tracks_that_cannot_be_fitted(paths, message):
    with pytest.raises(ValueError, match=message):
        observe(Tracks.from_arrays(paths))


def test_tracks_longer_than_a_block_are_summed_whole():
    paths = synthetic.walks(1, (300, 200))
    seen = np.arange(200) < RNG.integers(3, 201, (300, 1))
    hidden, found = np.where(seen[..., None], paths, np.nan), summarise(paths, seen)
    msd = [np.nanmean(((hidden[:, lag:] - hidden[:, :-lag]) ** 2).sum(axis=2)) for lag in LAGS]
    np.testing.assert_allclose(np.exp(found[FAMILY == "msd"]), msd, rtol=2e-3)
    far = np.linalg.norm(hidden[:, 64::8] - hidden[:, :-64:8], axis=2)
    assert np.exp(found[FAMILY == "far"][0] + found[0]) == pytest.approx(np.nanmean(far), 1e-3)


def test_bootstrap_errors_are_those_of_summarising_each_resample():
    varied = PATHS * RNG.lognormal(0, 0.5, (SHAPE[0], 1, 1))
    observed, cells = observe(Tracks.from_arrays(varied)), np.arange(0, SHAPE[0], 2)
    (values,), (errors,) = with_bootstrap_errors(np.random.default_rng(5), observed, [cells])
    resamples = np.random.default_rng(5).choice(cells, (100, len(cells)))
    plain = summarise_sets(
        observed.positions[np.vstack([cells, resamples])], observed.design.seen[cells]
    )
    np.testing.assert_allclose(values[CHECKED], plain[0, CHECKED], atol=1e-3)
    np.testing.assert_allclose(errors[CHECKED], plain[1:, CHECKED].std(axis=0), 0.01, 1e-4)
