"""A dish whose tracks cannot show a quantity sits it out, and costs the others nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxprot
import synthetic
from jaxprot_inference import compare
from jaxprot_inference._experiment.dishes import dishes_of
from jaxprot_inference._experiment.durations import common_time
from jaxprot_inference._results.words.cautions import is_nested, is_paired

STEPS = np.random.default_rng(0).standard_normal((12, 200, 2))


def dish(n_frames, interval=1.0):
    return synthetic.as_tracks(STEPS[:, :n_frames].cumsum(axis=1), interval)


@pytest.mark.parametrize(
    ("lengths", "duration", "short"),
    [
        ([40, 40, 40, 40, 40, 6], 30, [5]),
        ([40, 6], 30, [1]),
        ([60] * 20 + [34, 27, 23, 15], 45, [20, 21, 22, 23]),
        ([40, 36, 32, 40], 24, []),
        ([200, 200, 200, 200, 60, 60], 45, []),
        ([6, 6, 6, 6, 6, 40], 4, []),
    ],
)
def test_the_time_is_one_that_most_dishes_show(lengths, duration, short):
    dishes = dishes_of({str(at): dish(n) for at, n in enumerate(lengths)}, None, None)
    found, flags = common_time(dishes)
    assert (found, np.flatnonzero(flags).tolist()) == (duration, short)


def test_it_is_time_that_counts_and_not_frames():
    dishes = dishes_of({"a": dish(40, 2.0), "b": dish(160, 0.5), "c": dish(24, 0.5)}, None, None)
    assert common_time(dishes) == (60, [False, False, True])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_dishes_of_one_donor_are_paired_by_the_donor():
    file = Path(__file__).parents[2] / "tracks" / "reading" / "designs" / "nested_replicates_a.csv"
    experiment = jaxprot.read_experiment(file)
    for replicates in experiment.values():
        replicates.update(dict.fromkeys(replicates, dish(20)))
    dishes = dishes_of(experiment, None, None)
    assert [one.shared for one in dishes] == ["e1", "e1", "e2", "e2", "e3", "e3"] * 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("control", "drug", "paired", "nested"),
    [
        ("A1 A2 B3 B4", "A5 A6 B7 B8", True, True),
        ("A1 A2 B1 B2", "C1 C2 D1 D2", False, True),
        ("A1 B1", "A1 B1", True, False),
        ("A1 B1", "C1 D1", False, False),
    ],
)
def test_dishes_are_called_paired_if_they_share_a_donor(control, drug, paired, nested):
    rows = [
        (condition, donor, number, cell, frame, *point)
        for condition, names in {"control": control, "drug": drug}.items()
        for donor, number in names.split()
        for cell, path in enumerate(STEPS[:, :20].cumsum(axis=1))
        for frame, point in enumerate(path)
    ]
    table = pd.DataFrame(rows, columns=["condition", "donor", "dish", "track_id", "t", "x", "y"])
    findings = compare(None, jaxprot.read_experiment(table), model="none")._findings
    assert (is_paired(findings), is_nested(findings)) == (paired, nested)
