"""Opening text in whatever encoding it was saved."""

import codecs
import re
from pathlib import Path
from typing import TextIO

from jaxprot._wording import option, quoted

_WESTERN = "jaxprot-western"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(_WESTERN, _as_western)


def find_encoding(start: bytes, asked: str | None) -> str:
    """The encoding that the file marks, else the one asked for or declared, else UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if asked is not None:
        if not _exists(asked):
            raise ValueError(f"{option('encoding')} is {quoted(asked)}; give one such as cp1251.")
        return asked
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and start.count(0) < 0.55 * len(start):
            return encoding
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", start)
    if declared and not declared[1].lower().startswith(b"utf") and _exists(declared[1].decode()):
        return declared[1].decode()
    return "utf-8-sig"


def _exists(encoding: str) -> bool:
    try:
        "".encode(encoding)
    except (LookupError, UnicodeError):
        return False
    return True


def open_text(path: Path, encoding: str) -> TextIO:
    """Bytes that are not UTF-8 are read as Windows-1252, which is right for µ and °."""
    errors = _WESTERN if encoding == "utf-8-sig" else "strict"
    return path.open(encoding=encoding, errors=errors, newline="")


def looks_binary(text: str) -> bool:
    return len(re.findall("[\x00-\x08\x0e-\x19\x1c-\x1f]", text)) > 2 + 0.02 * len(text)
