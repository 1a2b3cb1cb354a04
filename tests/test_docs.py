"""Every Python example in the manual runs, page by page."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpyro import diagnostics

import jaxprot
import jaxprot_inference

ROOT = Path(__file__).parents[1]
PAGES = sorted(page for page in ROOT.glob("docs/*.md") if page.stem not in ("fitting", "own_model"))

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def run_page(tmp_path, monkeypatch):
    def run(page):
        monkeypatch.chdir(tmp_path)
        names = {}
        for example in re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
            exec(compile(example, page.name, "exec"), names)
        return names

    return run


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "README.md", ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name
)
def test_examples_run_and_links_lead_somewhere(page, run_page):
    run_page(page)
    for link in re.findall(r"\]\(([\w/.]+)[#)]", page.read_text("utf-8")):
        assert (page.parent / link).exists()


@pytest.mark.slow
def test_the_fitting_page_finds_shared_rates_with_nuts(run_page, without_rivals):
    names = run_page(ROOT / "docs" / "fitting.md")
    assert names["comparison"].changes["treated"]["friction"].changed
    truth = {"creation_rate": 1, "death_rate": 1, "reproduction_rate": 0.95, "feedback": 1 / 3}
    truth |= {"friction_control": 90, "friction_treated": 60}
    for name, draws in names["mcmc"].get_samples().items():
        logs = np.log(np.asarray(draws))
        assert abs(logs.mean() - np.log(truth[name])) < 4 * logs.std(), name
        assert logs.std() < 0.5, name  # the priors' is 1
        assert diagnostics.effective_sample_size(logs[None]) > 50, name
    assert np.mean(names["mcmc"].get_extra_fields()["diverging"]) < 0.02


@pytest.mark.slow
def test_the_page_on_own_models_recovers_its_law_and_ranks_it_first(run_page, without_rivals):
    names = run_page(ROOT / "docs" / "own_model.md")
    mine = names["mine"]
    for name, true in {
        "turn": 60,
        "death_rate": 1,
        "reproduction_rate": 2,
        "friction": 0.2,
    }.items():
        assert abs(mine.samples[name].mean() - true) < 4 * mine.samples[name].std(), name
    assert mine.estimates["turn"].identified
    assert names["table"].finding.to_dict() == {
        "splitting": "best",
        "paper": "worse",
        "circling": "worse",
    }
    assert not names["table"].describes["circling"]
    # Without the laws, saving again keeps the simulated tracks too.
    jaxprot_inference.Result.load("splitting").save("copy")
    assert Path("copy/predicted.csv").read_bytes() == Path("splitting/predicted.csv").read_bytes()


def test_the_citation_is_of_this_release():
    assert f"\nversion: {jaxprot.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")


def test_the_first_figure_is_made_as_the_start_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "tests" / "inference" / "format_4", "fit")
    exec(re.search(r"```py\n(.*?)```", (ROOT / "docs/start.md").read_text("utf-8"), re.DOTALL)[1])
    assert "persistence_time" in Path("estimates.csv").read_text("utf-8")
    assert "persistence time" in Path("figure.svg").read_text("utf-8")
