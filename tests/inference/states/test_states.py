"""Each point's state, against the engine's own record of it."""

import shutil
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxprot
import synthetic
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.family import encompassing_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._states.examples import examples
from jaxprot_inference._states.states import states_of
from jaxprot_inference._states.surroundings import Points, surroundings
from sampling_error import assert_mean

SCALES = Scales(synthetic.INTERVAL, 0.01, "min", "mm")
DESIGN = Design(np.ones((synthetic.CELLS, synthetic.FRAMES), bool), 0.0)
RATES = {"creation_rate": 1.0, "death_rate": 1.0, "reproduction_rate": 0.95, "friction": 90.0}


def known(**values):
    """A model whose posterior is the truth; only μ is left free, at the middle of its prior."""
    model = encompassing_model(SCALES, choices(RATES | values), "paper", [])
    return model, np.zeros((1, len(model.free)))


def test_no_rotation_or_mirror_changes_the_features_and_no_track_sees_another():
    rng = np.random.default_rng(0)
    places, frames = np.cumsum(rng.normal(size=(60, 2)) @ [1, 1j]), np.arange(60) * 3 // 2
    owners, rows = np.repeat([0, 1, 2], [30, 1, 29]), np.arange(31, 60)
    first = surroundings(Points(places, frames, owners), 0.4, rows)
    others = np.exp(1j) * places.conj() + 5
    others[:31] = rng.normal(0, 9, 31)
    second = surroundings(Points(others, frames, owners), 1 - 0.4, rows)
    np.testing.assert_allclose(first.features, second.features, atol=1e-4)


def test_the_examples_truths_are_those_of_the_paths_that_are_filmed():
    more = {"speed_swing": 0.6, "recoil": 0.5, "anisotropy": 0.5, "speed_variation": 0.5}
    model, posterior = known(alpha=30.0, noise=0.0, wrong_links=0.02, jump=0.2, **more)
    design = DESIGN._replace(interval=0.02)
    points, truths = examples(np.random.default_rng(0), model, posterior, design, 20_000)
    steps = np.diff(points.places, prepend=0)
    wrong, right = (points.linked & (truths.wrong_link == each) for each in (True, False))
    assert np.median(abs(steps - truths.velocity)[right]) < 0.01 * np.median(abs(steps[right]))
    assert abs(steps[right]).max() < 2 < np.median(abs(steps[wrong]))
    assert_mean(truths.wrong_link[points.linked], 0.03, 0.001)
    # Polarisation follows the filopodia's pull, whatever the pace and the recoil make of it.
    rng, design = np.random.default_rng(1), DESIGN._replace(interval=20.0)
    plain, hidden = (
        examples(rng, *each, design, 10_000)[1].polarised.reshape(-1, synthetic.FRAMES).mean(axis=1)
        for each in (known(alpha=30.0, noise=0.0), (model, posterior))
    )
    assert_mean(hidden, plain.mean(), plain.std() / len(plain) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [0.0, 20.0])
def test_states_are_calibrated_and_cells_without_runs_show_none(alpha):
    rng, times = np.random.default_rng(0), synthetic.INTERVAL * np.arange(synthetic.FRAMES)
    params = jaxprot.Params(alpha=alpha, mu=0.5)
    run = jaxprot.simulate(jax.random.key(0), params, times, 200, burn_in=200.0)
    jumped = rng.uniform(size=run.positions.shape[:2]) < 0.01
    jumps = np.cumsum(jumped[..., None] * rng.normal(0, 0.06, run.positions.shape), axis=1)
    positions = rng.normal(run.positions, 0.003) + jumps
    # The tracks are given in other units than the fit's.
    tracks = synthetic.as_tracks(
        1e3 * positions, 60 * synthetic.INTERVAL, time_unit="s", space_unit="µm"
    )
    model, posterior = known(alpha=alpha, noise=0.003, wrong_links=0.007, jump=0.06)
    table = states_of(rng, model, SCALES, posterior, DESIGN, tracks)
    pd.testing.assert_frame_equal(table[["track_id", "t", "x", "y"]], tracks.to_dataframe())

    def by_cell(name):
        return table[name].to_numpy().reshape(200, -1)

    misses = np.stack([by_cell("vx"), by_cell("vy")], -1) * 60e-3 - run.velocities
    assert np.std(misses) < 0.7 * np.std(np.gradient(positions, times, axis=1) - run.velocities)
    assert np.mean((misses / by_cell("velocity_error")[..., None] / 60e-3) ** 2) == pytest.approx(
        1, abs=0.25
    )
    runs, said = (
        alpha * np.linalg.norm(run.velocities, axis=-1) > np.arctanh(0.5),
        by_cell("polarised"),
    )
    if alpha:
        assert np.mean((said - runs) ** 2) < 0.5 * runs.var()
        for part in (said < 0.5, said >= 0.5):
            assert_mean(np.mean((said - runs) * part, axis=1), 0, 0.002)
    else:
        assert said.max() < 0.01
    assert np.isnan(by_cell("wrong_link")[:, 0]).all()
    assert np.mean((by_cell("wrong_link") - jumped)[:, 1:] ** 2) < 0.4 * jumped.var()


@pytest.mark.slow
def test_the_command_gives_a_table_that_joins_to_the_users_and_replaces_no_other(cli, tmp_path):
    fit = shutil.copytree(Path(__file__).parents[1] / "format_4", tmp_path / "fit")
    own = pd.read_csv(fit / "tracks.csv", dtype={"track_id": str}).head(61)
    own.assign(t=own.t + 1234567.25).to_csv(file := tmp_path / "few.csv", index=False)
    assert "would be overwritten" in cli("states", fit, file, "--out", file).err
    done = cli("states", fit, file, "--out", out := tmp_path / "states.csv")
    assert "The velocity is given" in done.out
    joined = pd.read_csv(file).merge(pd.read_csv(out), on=["track_id", "t", "x", "y"])
    assert joined.vx.isna().tolist() == [False] * 60 + [True]
