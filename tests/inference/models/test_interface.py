"""What holds for every model, and for a parameter that is added to one."""

import json
import subprocess
import sys

import numpy as np
import pytest

from jaxprot_inference._checks.estimates import estimates, prior_draws
from jaxprot_inference._checks.fresh_sets import put_to_test
from jaxprot_inference._checks.temperature import temperatures_of
from jaxprot_inference._models.additions import ADDITIONS
from jaxprot_inference._models.camera import film
from jaxprot_inference._models.design import Design
from jaxprot_inference._models.filopodia.family import encompassing_model
from jaxprot_inference._models.priors import choices
from jaxprot_inference._models.scales import Scales
from jaxprot_inference._models.walks import RandomWalk
from jaxprot_inference._posterior.closing_in import through
from jaxprot_inference._posterior.inclusion import from_prior, switches_of
from jaxprot_inference._posterior.rounds import Simulator
from jaxprot_inference._posterior.search import Search
from jaxprot_inference._summaries.summarise import simulated_with_errors
from jaxprot_inference._tuning import TUNING
from sampling_error import assert_mean

SCALES = Scales(2.0, 5.0, "min", "µm")
MODELS = {
    "paper": encompassing_model(SCALES, choices(), "paper", ADDITIONS),
    "all additions": encompassing_model(SCALES, choices(), "auto", ADDITIONS),
    "walk": RandomWalk(["speed_variation"]),
    "anisotropic walk with all additions": RandomWalk(ADDITIONS, anisotropic=True),
}
DESIGN = Design(np.arange(40) < np.arange(11, 41)[:, None], grid=0.25)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_one_camera_films_every_model(model):
    latents = prior_draws(model)[:12]
    assert model.values(latents).keys() == model.parameters.keys()
    assert np.all(model.cost(latents, DESIGN) > 0)
    ((draws, tracks),) = film(np.random.default_rng(0), model, latents, DESIGN)
    assert sorted(draws) == list(range(12))
    assert np.all(tracks[:, DESIGN.seen] % DESIGN.grid == 0)
    assert np.any(tracks[:, DESIGN.seen] != 0)


@pytest.mark.slow
def test_the_stages_of_a_fit_take_a_walk_too():
    model, rng = MODELS["walk"], np.random.default_rng(0)
    truth = np.array([[0.1, 0.3, 0.2, -0.5]])
    # With fewer cells their spread is poorly known, and the posterior is far from normal.
    design = DESIGN.cells(np.arange(120) % 30)
    observed, simulator = simulated_with_errors(rng, model, truth, design), Simulator([0], 0.1)
    search = Search(model, design, observed.values[0], switches_of(model))
    (search,) = through(rng, simulator, [search], TUNING.schedule[:4])
    temperature = temperatures_of(put_to_test(rng, simulator, [search], [observed])).usual
    posterior = np.concatenate(search.chains(rng, temperature).draws(10, 2))[:, :4]
    assert np.all(abs(posterior.mean(axis=0) - truth) < 4 * posterior.std(axis=0))
    found, _ = estimates(model, SCALES, posterior, outside=False)
    assert [each.unit for each in found.values()] == ["min", "µm/min", "µm", "dimensionless"]
    assert found["speed"].identified


@pytest.mark.parametrize(
    ("asked", "options", "required", "n_optional"),
    [
        ("auto", {}, [], 11),
        ("paper", {"free": ["speed_variation"]}, ["speed_variation"], 0),
        ("Polarity, speed-swing", {}, ["polarity", "speed_swing"], 0),
        (["debris"], {"fixed": {"recoil": 0.5}}, ["recoil", "debris"], 0),
        ("auto", {"fixed": {"wobble": 0}, "free": ["jump"]}, ["wrong_links"], 9),
    ],
)
def test_which_additions_a_fit_may_use(asked, options, required, n_optional):
    model = encompassing_model(SCALES, choices(**options), asked, ADDITIONS)
    assert [name for name in model.additions if name not in model.optional] == required
    assert len(model.optional) == n_optional
    assert not options.get("fixed", {}).keys() & model.free
    values = model.values(from_prior(np.random.default_rng(0), model, 2000))
    for name in model.additions:
        assert_mean(values[name] > 0, 1 if name in required else 1 / 3, 1e-9)


@pytest.mark.slow
def test_a_parameter_declared_once_shows_in_flags_priors_summary_and_report(tmp_path):
    program = """
import sys
from jaxprot_inference._models.filopodia.parameters import DECLARED, PARAMETERS
from jaxprot_inference._models.parameter import LogUniform, Parameter
new = Parameter("memory", "M", "how long a front lasts", LogUniform(1, 9), time_power=1, held_at=2)
DECLARED[new.name] = PARAMETERS[new.name] = new

from jaxprot.cli._main import main
main(["fit", "--help"])
main("simulate --cells 12 --duration 15 --burn-in 20 --out t.csv".split())
main("fit t.csv --time-unit min --prior memory=3:4 --effort 0.01 --out .".split())
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert b"memory" in done.stdout.partition(b"Wrote")[0]
    found = json.loads((tmp_path / "summary.json").read_text())["parameters"]["memory"]
    assert 3 < found["low"] < found["high"] < 4
    assert found["unit"] == "min"
    assert "how long a front lasts" in (tmp_path / "report.html").read_text("utf-8")
