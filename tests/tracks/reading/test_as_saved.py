"""Files as people save them give the clean file's result, or a message."""

import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxprot import write_tracks
from jaxprot.tracks._reading.formats import delimited
from tracks.samples import PLAIN, QUICK, ROWS, rows_of, table, told

HEADER, *LINES = PLAIN.splitlines()
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
SAME = {
    "sep line": "sep=;\n" + GERMAN,
    "quoted decimal commas": table(HEADER, '{id},{t},"{x}","{y}"').replace(".", ","),
    "metadata": "# Exported: 2020-01-01\nPixel size,0.5\nx,3\n\n" + PLAIN,
    "title that lists columns": "Contains,y,x,time,track\n" + PLAIN,
    "row of units": table("track,t,x,y\n-,s,µm,µm"),
    "blank rows": PLAIN.replace("\n2,0", "\n\n  \n,,,\n2,0") + ",,,\n\n",
    "trailing delimiter": table(HEADER, "{id},{t},{x},{y},"),
    "spaces": table(" Track , T , X , Y ", ' "{id}", {t}, {x} , {y}'),
    "totals": PLAIN + "Total,7,190.5,243.25\n",
    "totals by a row number": table(f"n,{HEADER}", "{n},{id},{t},{x},{y}") + "Sum,9,7,190,243\n",
    "code fence": f"```\n{PLAIN}```\n",
    "no last line break": PLAIN.rstrip(),
    "exponents": table(HEADER, "{id},{t:e},{x:E},{y:+e}"),
    "line break in a comment": table(f"{HEADER},note", '{id},{t},{x},{y},"a,\n""b"""'),
    "ragged extras": table(f"{HEADER},note") + "\n",
    "full-width": PLAIN.replace("10.5", "１０．５").replace(",x,", ",x （µm）,"),
    "heading repeated": "\n".join([HEADER, *LINES[:3], HEADER, *LINES[3:]]),
}


@pytest.mark.parametrize("name", SAME)
def test_same_result(read, name):
    assert rows_of(read(SAME[name])) == ROWS


@QUICK
@given(data=st.data())
def test_any_mixture_of_habits(read, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    delimiter = pick(",", ";", "\t", "|")
    mark = "." if delimiter == "," else pick(".", ",")
    quote, case = pick("", '"'), pick(str, str.upper, str.lower)
    order = data.draw(st.permutations(range(5)))
    names = [case("Track ID"), case("Time (s)"), case("X ") + "[µm]", case("Y ") + "[µm]", "Größe"]
    rows = [[str(cell).replace(".", mark) for cell in (*row, 1)] for row in ROWS]
    lines = [
        delimiter.join(quote + row[at] + quote for at in order)
        for row in [names, *data.draw(st.permutations(rows))]
    ]
    lines.insert(data.draw(st.integers(0, len(lines))), "")
    text = pick("\n", "\r\n", "\r").join([*pick([], ["Day 3, well 2"]), *lines, *pick([], [""])])
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac-roman")
    tracks = read(text.encode(encoding))
    assert (rows_of(tracks), tracks.time_unit, tracks.space_unit) == (ROWS, "s", "µm")


@pytest.mark.parametrize("size", [1, 7, 30])
@pytest.mark.parametrize("name", ["line break in a comment", "blank rows", "no last line break"])
def test_blocks_may_end_anywhere(read, monkeypatch, name, size):
    monkeypatch.setattr(delimited, "_BLOCK", size)
    assert rows_of(read(SAME[name].replace("\n", "\r\n"))) == ROWS


@pytest.mark.parametrize("cell", ["", "NA", "nan", "#DIV/0!", "Infinity", "-"])
def test_a_missing_value_is_a_counted_gap(read, cell):
    tracks = read(PLAIN.replace("11.5", cell))
    assert rows_of(tracks) == ROWS[:1] + ROWS[2:]
    assert "Dropped 1 row" in told(tracks)


@pytest.mark.parametrize(
    ("first", "second", "values"),
    [
        ("1.234,5", "999,5", [1234.5, 999.5]),
        ("1,234.5", "999.5", [1234.5, 999.5]),
        ("1\xa0234,5", "−3,5", [1234.5, -3.5]),
        ("611,141", "524,639", [611.141, 524.639]),
        ("1.234", "2.345", [1.234, 2.345]),
    ],
)
def test_spellings_of_numbers(read, first, second, values):
    assert read(f"id;t;x;y\n1;0;{first};0\n1;1;{second};0\n").positions[:, 0].tolist() == values


def test_a_comma_that_could_be_either_needs_the_option(read):
    text = 'id,t,x,y\n1,0,"1,234",0\n1,1,999,0\n'
    with pytest.raises(ValueError, match=r"'1,234'.*--decimal"):
        read(text)
    assert read(text, decimal=".").positions[0, 0] == 1234
    assert read(text, decimal=",").positions[0, 0] == 1.234


@pytest.mark.parametrize("stamp", ["00:0{t}:00", "2024-01-31 23:0{t}:00", "2024-01-31T23:0{t}:00Z"])
def test_clock_times(read, stamp):
    tracks = read(table(HEADER, "{id}," + stamp + ",{x},{y}"))
    assert (tracks.times.tolist(), tracks.time_unit) == ([0, 60, 120, 0, 60, 180], "s")


def test_ids_are_text(read):
    ids = ["007", "7", "1e3", "1000", "210_1", "2101", "NA", "1.10", "1.1", "9007199254740993"]
    tracks = read(table(HEADER, rows=[(name, t, t, t) for name in ids for t in (0, 1)]))
    assert sorted(tracks.ids) == sorted(ids)


def test_ids_that_look_alike_are_one_track(read):
    rows = [("é a", 0, 0, 0), ("e\u0301 a", 1, 0, 0), ("é\xa0a ", 2, 0, 0)]
    assert read(table(HEADER, rows=rows)).ids == ("é a",)


def test_another_code_page_is_told_and_can_be_named(read):
    data = table(HEADER, "клетка{id},{t},{x},{y}").encode("cp1251")
    assert "--encoding" in told(read(data))
    assert read(data, encoding="cp1251").ids == ("клетка1", "клетка2")


def test_only_real_depth_is_kept(read):
    assert read(table(f"{HEADER},z", "{id},{t},{x},{y},{n}")).z.tolist() == [1, 2, 3, 4, 5, 6]
    flat = read(table(f"{HEADER},z", "{id},{t},{x},{y},{id}"))
    assert (flat.z, flat.notes) == (None, ())


def test_uneven_times_are_told(read):
    times = [0, 1, 2, 3, 4, 5.5, 6.5, 7.5]
    assert "uneven" in told(read(table(HEADER, rows=[(1, t, t, t) for t in times])))


LAUGHS = '<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><Tracks spaceUnits="&b;"/>'
REFUSED = {
    "empty": (b"", "empty"),
    "only headings": (HEADER + "\n", "no tracked positions"),
    "prose": ("Dear Ann,\nhere are the tracks.\n", "not a table"),
    "word in a number": (PLAIN.replace("11.5", "about 11"), "'about 11' in row 2"),
    "bare decimal commas": (PLAIN.replace(".", ","), "6 fields"),
    "cut in a row": (PLAIN[:-9], "truncated"),
    "cut in a quotation": (PLAIN + '2,4,1,"3', "truncated"),
    "cut in a character": (PLAIN.encode("utf-16")[:-1], "truncated"),
    "zeros at the end": (PLAIN.encode() + b"2,4,1,1\n" * 600 + bytes(512), "damaged"),
    "random bytes": (np.random.default_rng(0).bytes(3000), "binary"),
    "image": (b"II*\0" + bytes(100), "image"),
    "cut gzip": (gzip.compress(PLAIN.encode())[:-12], "truncated"),
    "gzip twice": (gzip.compress(gzip.compress(PLAIN.encode())), "Unpack"),
    "cut workbook": (b"PK\x03\x04" + bytes(100), "truncated"),
    "cut xls": (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "truncated"),
    "cut parquet": (b"PAR1" + bytes(100), "truncated"),
    "cut xml": ('<Tracks><particle><detection t="0" x="1" y="1"/>', "truncated"),
    "other xml": ("<svg/>", "'svg'"),
    "xml without x": ('<Tracks><particle><detection t="0"/></particle></Tracks>', "lacks 'x'"),
    "entities": (LAUGHS, "never expanded"),
    "deep xml": ("<root>" * 1000, "nested"),
    "endless tag": ('<root a="' + "a" * 2**25, "limit"),
    "endless line": ("1," * 2**20, "limit"),
    "absurd frame": (PLAIN + "2,1e30,1,1\n", "stray value"),
    "absurd position": (PLAIN + "2,4,1e300,1\n", "too large"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_file_and_the_cause(read, name):
    content, cause = REFUSED[name]
    with pytest.raises(ValueError, match=f"input.dat: .*{cause}"):
        read(content, "input.dat")


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr("jaxprot.tracks._reading.limits.MAX_ROWS", 5)
    with pytest.raises(ValueError, match="more than 5 points"):
        read(PLAIN)


def test_missing_file_and_plain_folder(read, tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="folder"):
        read(tmp_path)


MDF = "MTrackJ 1 Data File\nTrack 1\nPoint 1 5 6 1 1 1\nPoint 2 7 8 1 2 1\nEnd of it\n"


@pytest.mark.parametrize("kind", ["csv", "xml", "parquet", "german", "mdf"])
@QUICK
@given(data=st.data())
def test_damage_gives_valid_tracks_or_a_value_error(read, tmp_path, kind, data):
    content = {"german": GERMAN, "mdf": MDF}.get(kind, "").encode()
    if not content:
        write_tracks(read(PLAIN), tmp_path / f"whole.{kind}")
        content = (tmp_path / f"whole.{kind}").read_bytes()
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.sampled_from([0, 1, 5, 10**6]))
    patch = data.draw(
        st.binary(max_size=3) | st.text(',;"\n\t -.e019<>', max_size=3).map(str.encode)
    )
    try:
        tracks = read(content[:start] + patch + content[end:], "damaged")
    except ValueError as error:
        message = str(error)
    else:
        assert np.isfinite(tracks.positions).all()
        assert len(set(tracks.ids)) == len(tracks)
        assert (np.diff(tracks.frames) > 0).sum() == tracks.n_points - len(tracks)
        return
    # Ours are whole sentences; a library's message that leaked through would not be.
    assert message.endswith(".")
