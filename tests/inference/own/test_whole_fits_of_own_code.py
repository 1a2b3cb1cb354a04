"""Whole fits and comparisons with the user's own code."""

import dataclasses

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxprot
import own_models
from jaxprot_inference import Comparison, compare, fit
from jaxprot_inference._posterior import rounds
from own_models import CIRCLING, KNOWN, SPLITTING, SUMMARIES, TURN
from sampling_error import assert_mean

KEY = jax.random.key(0)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


def test_a_comparison_traces_a_change_to_the_users_parameter():
    conditions = {
        name: {
            day: own_models.splitting_cells(seed + at, 60, turn=turn)
            for at, day in enumerate("abc")
        }
        for name, seed, turn in (("control", 0, 60.0), ("drug", 10, 74.0))
    }
    options = {"fixed": KNOWN, "model": "paper", "effort": 0.1, "progress": False}
    found = compare(KEY, conditions, laws=SPLITTING, extra=TURN, summaries=SUMMARIES, **options)
    change, causes = found.changes["drug"]["turn"], found.causes["drug"]
    assert change.changed
    assert abs(change.median - 14) < change.high - change.low
    assert max(causes, key=lambda name: causes[name].probability) == "turn"


def test_a_path_model_is_compared_and_resumed_only_with_the_same_code(tmp_path, monkeypatch):
    conditions = {"a": own_models.circling_cells(0), "b": own_models.circling_cells(1, curl=-0.9)}
    options = {"summaries": SUMMARIES, "effort": 0.03, "checkpoints": tmp_path, "progress": False}
    compare(KEY, conditions, model=CIRCLING, **options).save(tmp_path / "out")
    found = Comparison.load(tmp_path / "out")
    change = found.changes["b"]["curl"]
    assert abs(change.median + 0.4) < change.high - change.low < 0.4
    assert found.results["a"].summary["held_out_scores"]["own_model"]["all"] < 2
    assert found.causes == {}

    class Simulated(Exception):
        pass

    class Recalled(Exception):
        pass

    def raising(error):
        def stop(*arguments, **keywords):
            raise error

        return stop

    monkeypatch.setattr(rounds, "_simulate", raising(Simulated))
    monkeypatch.setattr(
        "jaxprot_inference._posterior.closing_in.learn_emulators", raising(Recalled)
    )
    with pytest.raises(Recalled):
        compare(KEY, conditions, model=CIRCLING, **options)
    other = dataclasses.replace(CIRCLING, paths=lambda *given: 2 * own_models.circle(*given))
    with pytest.raises(Simulated):
        compare(KEY, conditions, model=other, **options)


def test_laws_a_cue_and_measured_filopodia_are_fitted_together(without_rivals):
    cue = jaxprot.ChemicalGradient(angle=np.pi / 2, kappa=12.0)
    settings = {"burn_in": 80.0, "laws": SPLITTING, "chemical_gradient": cue}
    run = jaxprot.simulate(KEY, own_models.CELLS, own_models.TIMES, 460, **settings)
    counts = {"cell": np.arange(60), "count": np.asarray(run.counts[400:, 0])}
    result = fit(
        *(KEY, own_models.as_tracks(run.positions[:400])),
        **{"laws": SPLITTING, "extra": TURN, "cue": 90, "filopodia": pd.DataFrame(counts)},
        **{"fixed": KNOWN, "model": "paper", "effort": 0.05, "progress": False},
    )
    assert result.summary["filopodia"]["agrees"]
    for name, true in {"turn": 60, "cue_kappa": 12, "death_rate": 1}.items():
        assert abs(result.samples[name].mean() - true) < 4 * result.samples[name].std(), name
    again = jaxprot.simulate(KEY, times=own_models.TIMES, n_cells=2000, **result.typical())
    gained = np.asarray(run.positions[:400, -1, 1])
    assert_mean(gained, float(again.positions[:, -1, 1].mean()))
    assert gained.mean() > 4 * stats.sem(gained)
