"""`jaxprot design`."""

import dataclasses
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from jaxprot._file_names import command_line
from jaxprot._wording import counted, printable, table
from jaxprot.cli._common import show
from jaxprot.cli._reading import AS_NAMED, AS_SAVED, DesignOptions, ReadOptions

if TYPE_CHECKING:
    from jaxprot.tracks._reading.designs.design import Design


def design(
    source: Path,
    /,
    *,
    out: Path = Path("design.csv"),
    reading: ReadOptions = AS_SAVED,
    columns: DesignOptions = AS_NAMED,
) -> None:
    """Guess which files belong to which condition and replicate, and write that as a sheet.

    Correct the sheet in Excel if need be, and give it to inspect or compare.

    Args:
        source: A folder of track files, a workbook of several sheets, or one table.
        out: The sheet to write: .csv, or .xlsx, in which Excel takes no name for a date.
    """
    from jaxprot._files import check_target, replacing
    from jaxprot.tracks._reading.designs.write_sheet import as_sheet, check_name
    from jaxprot.tracks._reading.experiment import guess_design
    from jaxprot.tracks._reading.options import Options

    check_name(out)
    check_target(out)
    options = Options(**dataclasses.asdict(reading), **dataclasses.asdict(columns), grouped=True)
    try:
        guess: Design = guess_design(source, options)  # type: ignore[assignment]
    except ValueError as error:
        raise ValueError(printable(f"{source}: {error}")) from None
    content = as_sheet(guess, out, options)
    if out.is_file() and out.read_bytes() not in (b"", content):
        raise FileExistsError(
            f"{out} exists, and may hold your corrections. Delete it, or name another with --out."
        )
    with replacing(out) as scratch:
        scratch.write_bytes(content)
    for note in guess.notes:
        print(f"warning: {printable(note)}", file=sys.stderr)
    command = command_line(["jaxprot", "compare", out, "--out", "comparison"])
    doubts = "".join(f"\n- {doubt}" for doubt in guess.doubts)
    check = f"Check these points in it:{doubts}\nThen" if doubts else "Check it, and then"
    show(f"{_dishes(guess)}\n\nWrote {out}. {check} run: {command}")


def _dishes(guess: "Design") -> str:
    files: dict[tuple[str, str], list[str]] = {}
    for entry in guess.entries:
        source = entry.part.source
        name = f"{source.path.name} {source.options.sheet or ''}".strip()
        files.setdefault((entry.condition, entry.replicate), []).append(name)
    rows = [("condition", "replicate", "from")]
    for dish, names in files.items():
        names = list(dict.fromkeys(names))
        rows.append((*dish, ", ".join(names) if len(names) < 4 else counted(len(names), "file")))
    return table([tuple(map(printable, row)) for row in rows])
