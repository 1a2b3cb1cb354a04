"""Which files in a folder are jaxprot's own, and so may be replaced."""

import codecs
import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py

from jaxprot._plumbing import AUTHOR, check_closed
from jaxprot_inference._results.checksums import FIRST_LINE
from jaxprot_inference._results.tables import HEADINGS

FIGURE_START = '<?xml version="1.0" encoding="utf-8"?>\n<!-- A figure of a jaxprot comparison -->\n'
# A fit's table of cells takes the second name where a user's file has the first.
CELL_FILES = ("cells.csv", "fitted_cells.csv")

# Enough of each kind's start to know it by, even when the file is truncated.
_SUMMARY = re.compile(rb'\{\s+"format_version": \d+,\s+"(fit_id|method|reference)"')
_SUMMARY_START = b'{\n  "format_version": 1,\n  "fit_id"'
_PREDICTED_START = b"track_id,t,x,y\npredicted-1,"
_CELLS_START = b"track_id,points,kind_1,"
_PAGE_START = (
    b'<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    b'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    b'<link rel="icon" href="data:,">\n<title>'
)
_PAGE_TITLES = (b"Fit of the filopodial model", b"Comparison of conditions")
_ARCHIVE_START = re.compile(rb"PK\x03\x04.{26}header\.npy", re.DOTALL)


def check_replaceable(paths: Iterable[Path]) -> None:
    """Refuse to go on if any of these is somebody else's file, or is open in another program."""
    for path in paths:
        check_closed([path])
        if path.parent.is_file() or (path.exists() and not is_ours(path)):
            raise not_ours(path.parent if path.parent.is_file() else path)


def cells_file(folder: Path) -> Path:
    usual, other = (folder / name for name in CELL_FILES)
    return other if usual.exists() and not is_ours(usual) else usual


def not_ours(path: Path) -> FileExistsError:
    return FileExistsError(
        f"{path} is not a result of jaxprot's, and would be overwritten. Move it, or name another "
        "folder."
    )


def is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        raw = file.read(1024)
    start = raw.replace(b"\r\n", b"\n").removeprefix(codecs.BOM_UTF8)
    if not start:
        return True
    if path.suffix == ".json":
        return bool(
            _SUMMARY_START.startswith(re.sub(rb"\d+", b"1", start))
            or _starts_as_summary(start)
            or summary(path)
        )
    if path.suffix == ".csv":
        known = HEADINGS[path.name].encode() if path.name in HEADINGS else _PREDICTED_START
        # Excel saves it again with the list separator of its country.
        start = start.replace(b";", b",")
        return _begins(start, known) or (path.name in CELL_FILES and _begins(start, _CELLS_START))
    if path.suffix == ".svg":
        return _begins(start, FIGURE_START.encode())
    if path.suffix == ".html":
        return any(_begins(start, _PAGE_START + title) for title in _PAGE_TITLES)
    if path.suffix == ".sha256":
        return _begins(start, FIRST_LINE.encode())
    if path.suffix == ".xlsx":
        return _is_our_workbook(path)
    if path.suffix != ".nc":
        whole = zipfile.is_zipfile(path)
        return bool(_ARCHIVE_START.match(raw)) or (not whole and _is_beside_our_summary(path))
    try:
        with h5py.File(io.BytesIO(path.read_bytes())) as draws:
            return "fit_id" in draws.attrs
    except (OSError, KeyError, RuntimeError):
        return _is_beside_our_summary(path)


def _begins(start: bytes, known: bytes) -> bool:
    return known.startswith(start) or start.startswith(known)


def _is_our_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as book:
            return f"<dc:creator>{AUTHOR}<".encode() in book.read("docProps/core.xml")
    except KeyError:
        return False
    except (zipfile.BadZipFile, zlib.error):
        return _is_beside_our_summary(path)


def _starts_as_summary(start: bytes) -> bool:
    found = _SUMMARY.match(start)
    return found is not None and (found[1] == b"fit_id" or b'"verdict"' in start)


def summary(path: Path) -> dict[str, Any]:
    """The content of a summary.json, or nothing unless it is whole and ours."""
    try:
        content = json.loads(path.read_bytes())
        keys = content.keys()
        ours = {"format_version", "verdict"} <= keys and keys & {"provenance", "beyond_chance"}
        return content if ours else {}
    except (OSError, ValueError, AttributeError):
        return {}


def _is_beside_our_summary(path: Path) -> bool:
    """For a file too damaged to tell by itself."""
    beside = path.with_name("summary.json")
    return beside.is_file() and beside.stat().st_size > 0 and is_ours(beside)
