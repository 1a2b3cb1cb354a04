"""Tables in which the column that looks like the track's is missing, or is something else."""

import numpy as np
import pandas as pd
import pytest

from jaxprot import read_tracks
from tracks.samples import persistent_walks

CELLS, FRAMES = 8, 12
PATHS = persistent_walks(0, CELLS, FRAMES) + np.random.default_rng(0).uniform(0, 900, (CELLS, 1, 2))
POINTS = pd.DataFrame(
    {"who": np.repeat(range(CELLS), FRAMES), "t": np.tile(range(FRAMES), CELLS)}
).assign(x=PATHS[..., 0].ravel(), y=PATHS[..., 1].ravel())

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_are_the_paths(tracks):
    np.testing.assert_allclose(tracks.positions, PATHS.reshape(-1, 2))
    assert set(tracks.lengths) == {FRAMES}


@pytest.mark.parametrize("between", ["\n", "\n\n", ",,\n", "t,x,y\n", "next cell\n"])
def test_lines_between_tracks_part_them_even_where_time_runs_on(tmp_path, between):
    later = POINTS.assign(t=np.arange(len(POINTS)))
    blocks = [
        own.to_csv(columns=[*"txy"], header=False, index=False) for _, own in later.groupby("who")
    ]
    (file := tmp_path / "t.csv").write_text("t,x,y\n" + between.join(blocks))
    assert_are_the_paths(read_tracks(file))


@pytest.mark.parametrize("every", [1, 6])
def test_blank_lines_do_not_part_a_path_that_goes_on(tmp_path, every):
    lines = [f"{t},{t},0\n" + "\n" * (t % every == 0) for t in range(24)]
    (file := tmp_path / "t.csv").write_text("t,x,y\n" + "".join(lines))
    assert len(read_tracks(file)) == 1


NUMBERINGS = {
    "each point": np.append(0, np.arange(len(POINTS) - 1)),
    "each frame, at random": POINTS.sample(frac=1, random_state=0).groupby("t").cumcount(),
    "each frame, with one swap": POINTS.who.where(
        (POINTS.t < 6) | (POINTS.who > 1), 1 - POINTS.who
    ),
}


@pytest.mark.parametrize("heading", ["Label", "cell_id"])
@pytest.mark.parametrize("numbering", NUMBERINGS)
def test_a_column_that_makes_paths_wins_over_one_that_only_numbers(heading, numbering):
    tracks = read_tracks(POINTS.assign(**{heading: NUMBERINGS[numbering]}))
    assert_are_the_paths(tracks)
    assert "Took 'who' for the track id" in tracks.notes[0]


@pytest.mark.parametrize("numbering", ["each point", "each frame, at random"])
def test_with_no_such_column_there_are_no_tracks(numbering):
    with pytest.raises(ValueError, match="positions but no tracks"):
        read_tracks(POINTS.assign(Label=NUMBERINGS[numbering]).drop(columns="who"))


def test_two_centres_of_one_cell_are_not_two_cells():
    two = POINTS.rename(columns={"x": "outer X", "y": "outer Y", "t": "wann"})
    two = two.assign(**{"inner X": POINTS.x + 2, "inner Y": POINTS.y - 1})
    with pytest.raises(ValueError, match="--x-column"):
        read_tracks(two)


def test_times_that_are_all_0_are_named_as_the_cause():
    timeless = POINTS.rename(columns={"who": "track", "t": "bild"}).assign(time=0)
    with pytest.raises(ValueError, match=r"Every time in it is 0.*--time-column"):
        read_tracks(timeless)
    assert_are_the_paths(read_tracks(timeless, time_column="bild"))


@pytest.mark.parametrize("told_by", ["field", "ids that restart", "the order of rows"])
def test_each_movie_has_its_own_drift_taken_out(told_by):
    one = POINTS.rename(columns={"who": "track"})
    movies = [one.assign(x=one.x + way * (5 * one.t + 2000), field=way) for way in (-1, 1)]
    if told_by == "field":
        movies[1]["track"] += CELLS
    both = pd.concat(movies).rename(columns={"field": "field" if told_by == "field" else "wo"})
    both = both.drop(columns="wo") if told_by == "the order of rows" else both
    steps = np.diff(
        read_tracks(both, correct_drift=True).positions.reshape(2, CELLS, -1, 2), axis=2
    )
    true = np.diff(PATHS, axis=1)
    np.testing.assert_allclose(steps, [true - true.mean(axis=0)] * 2, atol=1e-9)


def test_kinds_of_cell_in_one_movie_share_its_drift():
    one = POINTS.rename(columns={"who": "track"})
    sorted_cells = one.assign(shape=np.where(one.track % 2, "round", "long"))
    found, plain = (read_tracks(each, correct_drift=True) for each in (sorted_cells, one))
    np.testing.assert_array_equal(found.positions, plain.positions)
