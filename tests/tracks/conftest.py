import warnings

import pytest

from jaxprot import read_tracks


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or any source, and check that the notes are what was warned."""

    def run(source, name="tracks.csv", **options):
        if isinstance(source, str | bytes):
            data = source.encode() if isinstance(source, str) else source
            source = tmp_path / name
            source.write_bytes(data)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            tracks = read_tracks(source, **options)
        assert [str(one.message) for one in caught] == list(tracks.notes)
        return tracks

    return run
