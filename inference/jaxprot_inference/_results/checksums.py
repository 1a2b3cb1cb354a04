"""The SHA-256 of each file in a folder of results, listed as `sha256sum` lists them."""

import hashlib
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

from jaxprot_inference._results.storage import DamagedError, present

CHECKSUMS = "checksums.sha256"
FIRST_LINE = "# The files of a jaxprot result\n"
_LINE = re.compile(r"^([0-9a-f]{64})  (.+?)\r?$", re.MULTILINE)
_FIRST_FORMAT_WITH_THEM = 3


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def listing(sums: Mapping[str, str]) -> bytes:
    return (FIRST_LINE + "".join(f"{one}  {name}\n" for name, one in sums.items())).encode()


def verify(folder: str | os.PathLike[str], names: Iterable[str], format_version: int) -> None:
    """Refuse these files of a folder unless they are as they were written."""
    file, expected = Path(folder, CHECKSUMS), format_version >= _FIRST_FORMAT_WITH_THEM
    if not file.exists():
        if expected:
            warnings.warn(f"{file} is missing, so damage might go unnoticed.", stacklevel=4)
        return
    text = file.read_bytes().decode("ascii", "replace")
    if not (expected or text.startswith(FIRST_LINE.strip())):
        return  # it is the user's own
    sums = {name: one for one, name in _LINE.findall(text)}
    for name in names:
        content = present(Path(folder, name)).read_bytes()
        if name not in sums:
            raise DamagedError(f"{file} is damaged: it lacks {name}. Restore it, or delete it.")
        # Git, and some transfers, change the line endings of text.
        content = content.replace(b"\r\n", b"\n") if name.endswith(".json") else content
        if checksum(content) != sums[name]:
            raise DamagedError(
                f"{Path(folder, name)} is damaged, or comes from another fit: it does not match "
                f"its checksum. Restore it, or run the fit again. If you changed it yourself, "
                f"delete {CHECKSUMS}."
            )
