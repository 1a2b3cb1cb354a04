"""The fit by simulated moments."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxprot
import synthetic
from jaxprot_inference import MomentFit, Result
from jaxprot_inference._models.filopodia.model import filopodial_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._moments.model import Moments
from jaxprot_inference._summaries.observed import observe

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_it_recovers_simulated_parameters(cli, tracks, tmp_path):
    warnings.simplefilter("always", UserWarning)  # so that the command prints them, as for a user
    jaxprot.write_tracks(tracks, tmp_path / "tracks.parquet")
    options = ("--method", "moments", "--effort", 0.3, "--out", tmp_path)
    done = cli("fit", tmp_path / "tracks.parquet", *options)
    assert done.code == 0
    assert "standard error" in done.out
    assert "float64" not in done.err
    found = MomentFit.load(tmp_path)
    assert found.summary["adequacy"]["passed"]
    assert found.summary["provenance"]["command"].endswith("--method moments")
    for name, estimate in found.estimates.items():
        truth = getattr(synthetic.TRUTH, name, synthetic.NOISE)
        assert abs(estimate.median - truth) < 4 * found.standard_errors[name], name
        assert found.standard_errors[name] < 0.5 * truth, name
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert set(summary["parameters"]["mu"]) >= {"median", "low", "high", "unit", "identified"}
    assert "://" not in (tmp_path / "report.html").read_text("utf-8")
    with pytest.raises(ValueError, match=r"MomentFit\.load"):
        Result.load(tmp_path)


@pytest.mark.slow
def test_the_moments_slopes_predict_their_changes(tracks):
    observed, rng = observe(tracks), np.random.default_rng(0)
    model = filopodial_model(observed.scales, choices())
    truth = vars(synthetic.TRUTH) | {"noise": 0.002, "reproduction_rate": 0.7}
    inner = {n: truth[n] / observed.scales.factor(model.parameters[n]) for n in model.free}
    here = np.asarray(model.prior.latents(inner))
    moments, step = Moments(observed, model), 0.03 * rng.choice([-1, 1], len(here))
    up, down = (moments.simulate(rng, here + sign * step, 20_000) for sign in (1, -1))
    errors = np.sqrt(np.diag(up.covariance + down.covariance) / 20_000)
    predicted = np.stack([up.slopes, down.slopes]) @ (2 * step) / errors
    change = (up.moments - down.moments) / errors
    noise = 1 + np.mean(predicted.var(axis=1, ddof=1)) / 4  # between the halves of each end's cells
    assert (
        np.mean((change - predicted.mean(axis=(0, 1))) ** 2) < 4 * noise < np.mean(change**2) / 10
    )


def test_a_stored_fit_opens_whole(tmp_path):
    """Never regenerate it: add a folder for each new format."""
    found = MomentFit.load(Path(__file__).parents[1] / "moments_format_1")
    for name, draws in found.samples.items():
        assert np.median(draws) == found.estimates[name].median
        assert np.std(draws) == pytest.approx(found.standard_errors[name])
    found.save(tmp_path)
    assert MomentFit.load(tmp_path).summary == found.summary
