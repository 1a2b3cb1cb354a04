"""The largest inputs that are read; docs/tracks.md states them."""

MAX_FILE_BYTES = 16 * 2**30
MAX_ROWS = 50_000_000
MAX_LINE = 2**20
MAX_XML_DEPTH = 64
MAX_XML_TAG = 2**24
MAX_WORKBOOK_BYTES = 2**30
MAX_SHEET_CELLS = 60_000_000
MAX_VALUE = 1e30


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise ValueError(
            f"There are more than {MAX_ROWS:,} points, which is the limit. Export fewer tracks."
        )
