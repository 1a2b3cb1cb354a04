"""Times as clocks and calendars show them."""

import numpy as np
import pandas as pd
import pytest

from tracks.samples import persistent_walks, told


def timed(stamps, heading="Time", shuffled=False, **others):
    places = persistent_walks(0, cells=2, frames=len(stamps)).reshape(-1, 2)
    table = pd.DataFrame({"track": np.repeat([1, 2], len(stamps)), heading: [*stamps, *stamps]})
    table = table.assign(x=places[:, 0], y=places[:, 1])
    table = table.assign(**{name: [*values, *values] for name, values in others.items()})
    return (table.sample(frac=1, random_state=0) if shuffled else table).to_csv(index=False), places


def stamps(spelling, start="2021-02-03 23:10", every=600, frames=12):
    return list(pd.date_range(start, periods=frames, freq=f"{every}s").strftime(spelling))


SPELLINGS = [
    "%H:%M:%S",
    "%H:%M",
    "%I:%M %p",
    "%I:%M:%S %p",
    "%H:%M:%S.%f",
    "%d.%m.%Y %H:%M:%S",
    "%d.%m.%y %H:%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%y %H:%M",
    "%Y/%m/%d %H:%M:%S",
    "%d-%b-%Y %H:%M:%S",
    "%b %d, %Y %H:%M",
    "%Y-%m-%dT%H:%M:%S",
]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("start", ["2021-02-03 23:10", "2021-02-28 23:10", "2021-12-31 11:30"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_tracks(read, spelling, start, shuffled):
    text, places = timed(stamps(spelling, start), shuffled=shuffled)
    tracks = read(text)
    assert (tracks.frame_interval, tracks.time_unit) == (600, "s")
    assert tracks.frames.tolist() == [*range(12)] * 2
    np.testing.assert_allclose(tracks.positions, places)


@pytest.mark.parametrize(
    ("spelling", "heading", "every", "frames"),
    [("%H:%M:%S", "Time", 1800, 150), ("%M:%S.0", "Time", 30, 300), ("%I:%M:%S", "t", 600, 30)],
)
def test_a_clock_may_go_round_several_times(read, spelling, heading, every, frames):
    text, places = timed(stamps(spelling, every=every, frames=frames), heading)
    tracks = read(text)
    assert tracks.frame_interval == every
    assert tracks.frames.tolist() == [*range(frames)] * 2
    np.testing.assert_allclose(tracks.positions, places)


@pytest.mark.parametrize(
    ("heading", "interval", "assumed"),
    [
        ("Time (mm:ss)", 30, False),
        ("t [min]", 30, False),
        ("Time (hh:mm)", 1800, False),
        ("Time", 1800, True),
    ],
)
def test_the_heading_says_what_two_fields_are(read, heading, interval, assumed):
    tracks = read(timed(["0:00", "0:30", "1:00", "1:30"], heading)[0])
    assert tracks.frame_interval == interval
    assert ("read as hours and minutes" in told(tracks)) == assumed


def test_minutes_gain_a_field_after_an_hour(read):
    assert read(timed(["59:00.0", "59:30.0", "1:00:00.0", "1:00:30.0"])[0]).frames.max() == 3


def test_only_truly_ambiguous_dates_are_refused_and_the_remedy_works(read):
    daily = ["01/02/2021", "02/02/2021", "03/02/2021"]
    with pytest.raises(ValueError, match=r"day or with the month.*\(dd/mm/yyyy\)"):
        read(timed(daily)[0])
    assert read(timed(daily, "Time (dd/mm/yyyy)")[0]).frame_interval == 86400
    assert read(timed(["11/02/2021", "12/02/2021", "13/02/2021"])[0]).frame_interval == 86400


@pytest.mark.parametrize("heading", ["Time", "Timestamp", "Abs. Time"])
@pytest.mark.parametrize("elapsed", ["Elapsed time (min)", "Time (min)", "Minutes"])
def test_a_date_does_not_hide_elapsed_time(read, heading, elapsed):
    tracks = read(timed(["03/02/2021"] * 4, heading, **{elapsed: [0, 5, 10, 15]})[0])
    assert (tracks.frame_interval, tracks.time_unit) == (5, "min")


def test_a_word_among_clock_times_is_named(read):
    with pytest.raises(ValueError, match="'late' in row 3"):
        read(timed(["10:00:00", "10:10:00", "late"])[0])
