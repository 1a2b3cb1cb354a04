"""Folders laid out as condition/replicate/files, or as condition/file."""

import re
from pathlib import Path

from jaxprot._wording import listed
from jaxprot.tracks._data.ids import natural_order
from jaxprot.tracks._reading.designs.listing import Entry
from jaxprot.tracks._reading.options import Options

_CONTROL = re.compile(r"control|ctrl|untreated|vehicle|mock|dmso|pbs|wt|wild.?type", re.IGNORECASE)
_HIDDEN = re.compile(r"[.~].*|__MACOSX|thumbs\.db|desktop\.ini", re.IGNORECASE)
_NOT_TRACKS = re.compile(
    r"readme.*|.*\.(tiff?|png|jpe?g|gif|svg|avi|mp4|mov|nd2|czi|lif|ims|pdf|docx?|pptx?|md|html|log|"
    r"py|r|m|ijm|ipynb|roi)",
    re.IGNORECASE,
)


def is_store(folder: Path) -> bool:
    """Whether a folder is one GEFF file."""
    marks = ("zarr.json", ".zgroup", ".zattrs")
    return folder.suffix in (".geff", ".zarr") or any((folder / mark).exists() for mark in marks)


def files_in_folders(root: Path, options: Options, notes: list[str]) -> list[Entry]:
    """In the order of their names, but with a condition that is named as a control first."""
    passed_over: list[Path] = []

    def within(folder: Path) -> list[Path]:
        paths = [path for path in folder.iterdir() if not _HIDDEN.fullmatch(path.name)]
        passed_over.extend(path for path in paths if _NOT_TRACKS.fullmatch(path.name))
        paths = [path for path in paths if path not in passed_over and not _holds_results(path)]
        return [paths[index] for index in natural_order([path.name for path in paths])]

    def files(path: Path) -> list[Path]:
        if path.is_dir() and not is_store(path):
            return [file for inner in within(path) for file in files(inner)]
        return [path]

    entries = []
    for condition in sorted(within(root), key=lambda path: not _CONTROL.fullmatch(path.name)):
        if not condition.is_dir() or is_store(condition):
            passed_over.append(condition)
            continue
        replicates = within(condition)
        nested = any(path.is_dir() and not is_store(path) for path in replicates)
        for replicate in replicates:
            if nested and files(replicate) == [replicate]:
                passed_over.append(replicate)
                continue
            name = (
                replicate.name if nested else re.sub(r"(\.[a-zA-Z]\w*){1,2}$", "", replicate.name)
            )
            entries += [Entry(condition.name, name, file, options) for file in files(replicate)]
    if passed_over:
        names = dict.fromkeys(path.relative_to(root).as_posix() for path in passed_over)
        notes.append(f"Passed over {listed(list(names))}.")
    return entries


def _holds_results(path: Path) -> bool:
    ours = ("checkpoint.npz", "*/checkpoint.npz", "summary.json")
    return path.is_dir() and any(
        any(path.glob(name)) for name in ours if name != ours[2] or (path / "report.html").exists()
    )
