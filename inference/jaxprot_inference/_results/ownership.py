"""Which files in a folder are jaxprot's own, and so may be replaced."""

import json
import re
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py

from jaxprot_inference._results.tables import HEADINGS

FIGURE_START = '<?xml version="1.0" encoding="utf-8"?>\n<!-- A figure of a jaxprot comparison -->\n'

# Enough of each kind's start to know it by, even when the file is truncated.
_SUMMARY = re.compile(rb'\{\s+"format_version": \d+,\s+"(fit_id|method|reference)"')
_SUMMARY_START = b'{\n  "format_version": 1,\n  "fit_id"'
_PREDICTED_START = b"track_id,t,x,y\npredicted-1,"
_PAGE_START = (
    b'<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
    b'<meta name="viewport" content="width=device-width, initial-scale=1">\n'
    b'<link rel="icon" href="data:,">\n<title>'
)
_PAGE_TITLES = (b"Fit of the filopodial model", b"Comparison of conditions")
_ARCHIVE_START = re.compile(rb"PK\x03\x04.{26}header\.npy", re.DOTALL)


def check_replaceable(paths: Iterable[Path]) -> None:
    """Refuse to go on if any of these is somebody else's file."""
    for path in paths:
        if path.parent.is_file() or (path.exists() and not is_ours(path)):
            raise not_ours(path.parent if path.parent.is_file() else path)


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
    start = raw.replace(b"\r\n", b"\n")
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
        return known.startswith(start) or start.startswith(known)
    if path.suffix == ".svg":
        return FIGURE_START.encode().startswith(start) or start.startswith(FIGURE_START.encode())
    if path.suffix == ".html":
        pages = [_PAGE_START + title for title in _PAGE_TITLES]
        return any(page.startswith(start) or start.startswith(page) for page in pages)
    if path.suffix != ".nc":
        whole = zipfile.is_zipfile(path)
        return bool(_ARCHIVE_START.match(raw)) or (not whole and _is_beside_our_summary(path))
    try:
        with h5py.File(path) as draws:
            return "fit_id" in draws.attrs
    except OSError:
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
