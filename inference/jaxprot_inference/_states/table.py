"""The table of states as a file."""

import codecs
from pathlib import Path

import pandas as pd

from jaxprot._plumbing import as_csv, replacing

_START = b"track_id,t,x,y,vx,vy,velocity_error"


def check_states_file(path: Path) -> None:
    """It may replace an earlier table of states, and nothing else."""
    if path.suffix.lower() != ".csv":
        raise ValueError(f"The table of states is CSV; give --out a name such as {path.stem}.csv.")
    if path.is_file():
        with path.open("rb") as file:
            start = file.read(64).removeprefix(codecs.BOM_UTF8)
        if start and not start.startswith(_START):
            raise FileExistsError(
                f"{path} is not a table of states, and would be overwritten. Name another file."
            )


def write_states(table: pd.DataFrame, path: Path) -> None:
    """Times and places keep all their digits, so that the table joins to the user's own."""
    columns = [
        list(map(repr, table[name].tolist()))
        if name in ("t", "x", "y", "z")
        else table[name].tolist()
        for name in table
    ]
    with replacing(path) as scratch:
        scratch.write_bytes(as_csv([list(table), *zip(*columns, strict=True)]))
