import numpy as np
import pandas as pd
import pytest

from jaxprot import Tracks, choose_cells, read_experiment, read_tracks
from jaxprot.tracks._data.convert import in_units
from jaxprot.tracks._data.subsets import left_out
from jaxprot.tracks._quality.checks import quality_warnings
from jaxprot.tracks._quality.flagged import flagged_tracks
from tracks.samples import persistent_walks, walkers


def line(speed=1.0, frames=5):
    places = np.outer(np.arange(frames), [speed, 0])
    return Tracks.from_arrays(places, time_unit="min", space_unit="µm")


@pytest.fixture
def experiment():
    dishes = [("wt", "b"), ("wt", "a"), ("ko", "a"), ("ko", "b"), ("rescue", "c")]
    rows = [(c, r, 1, t, t * n, 0) for n, (c, r) in enumerate(dishes, 1) for t in range(5)]
    return read_experiment(
        pd.DataFrame(rows, columns=["condition", "replicate", "track", "t", "x", "y"])
    )


def names(experiment):
    return " ".join(f"{c}/{r}" for c, replicates in experiment.items() for r in replicates)


def test_the_filters_agree_with_pandas():
    rng = np.random.default_rng(0)
    places, frame = rng.normal(size=(200, 60, 3)).cumsum(axis=1), np.arange(60)
    first = rng.integers(55, size=(200, 1))
    places[(frame < first) | (frame > first + rng.integers(1, 40, (200, 1)))] = np.nan
    tracks = Tracks.from_arrays(places, 0.1 * frame, time_unit="min", space_unit="µm")
    chosen = choose_cells(tracks, start=0.7, end=3.3, min_duration=0.8, min_distance=6)

    table = tracks.to_dataframe()
    window = table[table.t.round(1).between(0.7, 3.3)]
    lasting = window.groupby("track_id").filter(lambda own: len(own) >= 9)
    roaming = lasting.groupby("track_id").filter(
        lambda own: ((own[list("xyz")] - own[list("xyz")].iloc[0]) ** 2).sum(axis=1).max() >= 36
    )
    pd.testing.assert_frame_equal(chosen.to_dataframe(), roaming.reset_index(drop=True))
    counts = -np.diff([each.track_id.nunique() for each in (table, window, lasting, roaming)])
    reasons = ["outside 0.7 to 3.3 min", "shorter than 0.8 min", "within 6 µm of their start"]
    assert list(left_out(chosen).items()) == list(zip(reasons, counts, strict=True))
    assert counts.min() > 0
    assert chosen.notes == ()
    assert not chosen.frames[chosen.offsets[:-1]].any()


def test_distance_is_the_furthest_that_a_cell_gets():
    there_and_back = [[0, 0, np.nan], [0, 0, 9], [3, 0, 13], [0, 0, 9]]
    jitter = [[0, 0, 0], [3, 0, 0], [-3, 0, np.nan], [3, 0, 0]]
    assert choose_cells(Tracks.from_arrays([there_and_back, jitter]), min_distance=5).ids == ("0",)


def test_flagged_tracks_are_dropped_and_counted_once():
    places = persistent_walks(0, cells=40)
    places[3] = places[3, 0] + 0.01 * np.random.default_rng(0).normal(size=(60, 2))
    places[5, 30:] += 80
    places[[8, 9]], places[11] = places[7], places[5]
    places[7, 50:] = np.nan
    tracks = Tracks.from_arrays(places)
    flagged = {reason: each.tolist() for reason, each in flagged_tracks(tracks).items()}
    assert flagged == {"immobile": [3], "with jumps": [5, 11], "duplicates": [7, 9]}
    assert sum("--drop-flagged" in one for one in quality_warnings(tracks)) == 3
    chosen = choose_cells(tracks, drop_flagged=True)
    assert set(tracks.ids) - set(chosen.ids) == {"3", "5", "11", "7", "9"}
    assert left_out(chosen) == {"immobile": 1, "with jumps": 2, "duplicates": 2}
    assert quality_warnings(chosen) == []


def test_counts_add_up_and_survive():
    once = choose_cells(walkers(cells=20, frames=10), min_distance=8)
    twice = choose_cells(once, end=6, min_distance=8)
    assert 0 < len(twice) < len(once) < 20
    assert left_out(in_units(read_tracks([twice, once]), "s", "mm")) == {
        "within 8 µm of their start": 40 - len(once) - len(twice),
        "after 6 min": 0,
    }


@pytest.mark.parametrize(
    ("choice", "kept"),
    [
        ({"conditions": ["ko", "wt"]}, "wt/b wt/a ko/a ko/b"),
        ({"conditions": "ko", "dishes": "b"}, "ko/b"),
        ({"dishes": ["ko/a", "wt/b"]}, "wt/b ko/a"),
        ({"without": ["rescue", "b", "ko/b"]}, "wt/a ko/a"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_dishes_by_name(experiment, choice, kept):
    experiment["ko"].filopodia = {"a": "of a", "b": "of b"}
    chosen = choose_cells(experiment, **choice)
    assert names(chosen) == kept
    assert chosen["ko"].factors == experiment["ko"].factors
    assert set(chosen["ko"].levels) == set(chosen["ko"].filopodia) == set(chosen["ko"])


def test_what_is_emptied_is_told(experiment):
    with pytest.warns(UserWarning, match="'wt/b'.*1 within 5"):
        chosen = choose_cells(experiment, min_distance=5)
    assert names(chosen) == "wt/a ko/a ko/b rescue/c"
    assert "'wt/b'" in chosen["wt"]["a"].notes[-1]
    with pytest.warns(UserWarning, match="Left out 'rescue'"):
        assert names(choose_cells(experiment, dishes="a")) == "wt/a ko/a"


def test_limits_are_in_the_units_of_the_first_dish():
    source = {"a": line(), "b": in_units(line(), "s", "mm")}
    chosen = choose_cells(source, start=1, end=3, min_duration=2, min_distance=2)
    assert chosen["b"].times.tolist() == [60, 120, 180]
    assert left_out(chosen["b"]) == left_out(chosen["a"])
    with pytest.raises(ValueError, match=r"units of 'a'.*--pixel-size"):
        choose_cells({"a": line(), "b": Tracks.from_arrays(np.eye(2))}, min_distance=1)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"conditions": "WT"}, "no condition named 'WT'.*'wt', 'ko', 'rescue'"),
        ({"dishes": "wt/c"}, "no dish named.*'b', 'a', 'c'"),
        ({"without": "d"}, "no condition or dish"),
        ({"conditions": []}, "empty"),
        ({"conditions": "wt", "without": "wt"}, "No dish is left"),
        ({"start": 3, "end": 1}, "later"),
        ({"start": "3 min"}, "--start.*number"),
        ({"min_distance": np.nan}, "number"),
        ({"min_duration": -1}, "0 or more"),
        ({"drop_flagged": "no"}, "True or False"),
        ({"start": 9, "min_distance": 1, "drop_flagged": True}, r"left by start= \(--start\):"),
        ({"start": 1, "min_duration": 4}, "left by min_duration="),
    ],
)
def test_mistakes(experiment, choice, message):
    with pytest.raises(ValueError, match=message):
        choose_cells(experiment, **choice)


def test_wrong_sources():
    with pytest.raises(ValueError, match="name no conditions"):
        choose_cells(line(), conditions="wt")
    with pytest.raises(ValueError, match="read_experiment"):
        choose_cells("cells.csv")
    with pytest.raises(ValueError, match="both a condition and a replicate"):
        choose_cells({"1": {"1": line(), "2": line()}, "2": {"1": line()}}, without="1")
