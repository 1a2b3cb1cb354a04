import subprocess
import sys

import jax
import numpy as np
import pandas as pd
import pytest

import jaxprot
import synthetic


def test_simulate_writes_the_librarys_tracks(cli, tmp_path):
    file = tmp_path / "tracks.csv"
    options = "--alpha 30 --mu 0.3 --cells 20 --duration 2 --frame-interval 0.1 --seed 7"
    done = cli("simulate", *options.split(), "--out", file)
    assert (done.code, "warning" in done.err) == (0, False)
    table = pd.read_csv(file)
    assert list(table) == ["track_id", "t", "x", "y"]
    assert table.t[:21].tolist() == [frame / 10 for frame in range(21)]
    run = jaxprot.simulate(jax.random.key(7), jaxprot.Params(alpha=30, mu=0.3), table.t[:21], 20)
    np.testing.assert_allclose(table[["x", "y"]], run.positions.reshape(-1, 2), rtol=1e-7)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("simulate --out t.csv --mu 2", "mu must be a probability"),
        ("simulate --out t.csv --alpha nan", "alpha must be finite"),
        ("simulate --out t.csv --cells 0", "--cells must be above 0"),
        ("simulate --out t.csv --cells many", "--cells"),
        ("simulate --out t.csv --cells 100000000", "jaxprot sweep"),
        ("simulate --out t.csv --frame-interval 500", "longer than --duration"),
        ("simulate --out t.csv --seed=-1", "--seed must be"),
        ("simulate --out t.docx", ".csv"),
        ("simulate --out missing/t.csv", "does not exist"),
        (
            "simulate --out t.csv --reproduction-rate 9 --cells 20 --frame-interval 5",
            "Lower reproduction_rate",
        ),
        ("fit missing.csv --out fit", "missing.csv"),
        ("fit short.csv --out fit", "Too little data"),
        ("fit walks.csv --out walks.csv", "Choose another --out"),
        ("fit walks.csv --out fit --fix mu", "NAME=VALUE"),
        ("fit walks.csv --out fit --fix mu=0,2", "decimal points"),
        ("fit walks.csv --out fit --fix mu=0.1 --fix mu=0.2", "twice"),
        ("fit walks.csv --out fit --fix gamma=3", "not a parameter"),
        ("fit walks.csv --out fit --prior alpha=5:1", "LOW < HIGH"),
        ("fit walks.csv --out fit --effort 0", "effort must be"),
        ("fit walks.csv --out fit --effort 1e9", "the most is"),
        ("fit walks.csv --out fit --effort 1e300 --method moments", "the most is"),
        ("fit walks.csv --out fit --model front", "auto, paper, all"),
        ("fit walks.csv --out fit --fix debris=2", "at most 1"),
        ("fit walks.csv --out fit --model polarity --method moments", "leave out --model"),
        ("compare walks.csv walks.csv --out fit", "NAME=FILE"),
        ("compare a=walks.csv --out fit", "at least two conditions"),
        ("compare a=walks.csv b=short.csv --out fit", "b: Too little data"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(
    command, message, cli, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    walks = synthetic.levy_walks(0)
    jaxprot.write_tracks(synthetic.as_tracks(walks), "walks.csv")
    jaxprot.write_tracks(synthetic.as_tracks(walks[:2, :5]), "short.csv")
    done = cli(*command.split())
    assert done.code
    assert message in done.err
    assert not done.out
    assert sorted(path.name for path in tmp_path.iterdir()) == ["short.csv", "walks.csv"]


@pytest.mark.parametrize("command", ["--help", "fit --help", "simulate --help"])
def test_help_does_not_wait_for_jax(command):
    program = f"""
import sys
from jaxprot.cli._main import main
main({command.split()})
assert not {{"jax", "pandas"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert b"Usage" in done.stdout
