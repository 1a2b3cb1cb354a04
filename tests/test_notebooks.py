"""The notebooks show their figures, keep to the public API, and run."""

import json
import re
from pathlib import Path

import pytest

NOTEBOOKS = sorted(Path(__file__).parents[1].glob("notebooks/*.ipynb"))

pytestmark = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def test_it_is_stored_with_its_figures_and_uses_no_private_name(path):
    cells = [c for c in json.loads(path.read_text("utf-8"))["cells"] if c["cell_type"] == "code"]
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(output["output_type"] == "error" for output in outputs)
    assert not re.search(r"\._\w|import _\w", "".join(s for cell in cells for s in cell["source"]))


@pytest.mark.slow
def test_it_runs_at_a_reduced_size(path, tmp_path, monkeypatch):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    monkeypatch.setenv("JAXPROT_QUICK", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    # When nbclient answers an output widget, it can miss the cell's end and wait out the timeout.
    monkeypatch.setattr("nbclient.output_widget.OutputWidget.send", lambda *_: None)

    def n_figures(notebook):
        outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
        return sum("image/png" in output.get("data", {}) for output in outputs)

    run = nbclient.execute(nbformat.read(path, 4), cwd=tmp_path, timeout=600)
    assert n_figures(run) == n_figures(nbformat.read(path, 4))
