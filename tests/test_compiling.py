"""A long compilation is announced, and a short one is not."""

import threading

import jax
import pytest

from jaxprot import _compiling
from jaxprot._progress import stage


@pytest.mark.parametrize(("patience", "lines"), [(0, ["fit", "fit: compiling"]), (600, ["fit"])])
def test_a_stage_says_once_that_it_is_compiling(capsys, monkeypatch, patience, lines):
    monkeypatch.setattr(_compiling, "_PATIENCE", patience)
    n_threads = threading.active_count()
    with stage("fit", shown=True):
        for power in range(2, 6):
            jax.jit(lambda x, power=power: jax.numpy.sort(x**power))(jax.numpy.ones(7))
    assert capsys.readouterr().err.splitlines() == lines
    assert threading.active_count() == n_threads


def test_a_quiet_stage_says_nothing(capsys, monkeypatch):
    monkeypatch.setattr(_compiling, "_PATIENCE", 0)
    with stage("fit", shown=False):
        jax.jit(lambda x: x + 1)(1)
    assert capsys.readouterr().err == ""
