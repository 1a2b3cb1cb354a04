"""Names of files, as other systems write them and as their shells pass them on."""

import glob
import os
import re
import shlex
import subprocess
import unicodedata
from collections.abc import Iterable
from pathlib import Path

# What Finder, Explorer, Office and archivers leave in folders.
_CLUTTER = re.compile(r"[.~].*|__MACOSX|thumbs\.db|desktop\.ini|Icon\r", re.IGNORECASE | re.DOTALL)


def is_clutter(name: str) -> bool:
    return _CLUTTER.fullmatch(name) is not None


def as_stored(path: Path) -> Path:
    """The path with its accents as the disk has them: macOS stores é as e and an accent."""
    if os.path.lexists(path) or str(path).isascii() or path.parent == path:
        return path
    folder, wanted = as_stored(path.parent), unicodedata.normalize("NFC", path.name)
    names = os.listdir(folder) if folder.is_dir() else []
    same = (name for name in names if unicodedata.normalize("NFC", name) == wanted)
    return folder / next(same, path.name)


def expanded(paths: Iterable[str | Path]) -> list[Path]:
    """With * and ? matched, which Windows' shells leave to the program."""
    found = []
    for path in (as_stored(Path(os.path.expanduser(one))) for one in paths):
        if os.path.lexists(path) or not re.search(r"[*?]", str(path)):
            found.append(path)
            continue
        # Brackets are common in names, and are no wildcard on Windows.
        pattern = str(path).replace("[", "[[]")
        spellings = {pattern, *(unicodedata.normalize(form, pattern) for form in ("NFC", "NFD"))}
        matches = sorted({Path(name) for one in spellings for name in glob.glob(one)})
        if not (matches := [match for match in matches if not is_clutter(match.name)]):
            raise FileNotFoundError(f"No file matches {path}. Check the name and the folder.")
        found += matches
    return found


def command_line(words: Iterable[object]) -> str:
    """Quoted for this system's shell."""
    texts = list(map(str, words))
    return subprocess.list2cmdline(texts) if os.name == "nt" else shlex.join(texts)
