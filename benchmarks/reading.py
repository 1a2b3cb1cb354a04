"""CPU time and peak memory of reading large track files, against pandas reading the same CSV.

Each case runs in a new process, so the figures include starting Python.

    python benchmarks/reading.py [--rows 1000000] [CASE ...]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import jaxprot

PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1])"
READ = "import sys, jaxprot; jaxprot.read_tracks(sys.argv[1])"
INSPECT = "import sys, jaxprot.cli._main as cli; cli.main(['inspect', sys.argv[1], '--json'])"


def walks(rows: int, length: int = 100) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    steps = rng.normal(size=(rows // length, length, 2))
    positions = steps.cumsum(axis=1) + rng.uniform(0, 2000, (rows // length, 1, 2))
    return jaxprot.Tracks.from_arrays(positions).to_dataframe()


def ours(rows: int, path: Path) -> None:
    jaxprot.write_tracks(jaxprot.read_tracks(walks(rows)), path)


def messy(rows: int, path: Path) -> None:
    table = walks(rows).sample(frac=1, random_state=0)
    table.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)


def wide(rows: int, path: Path) -> None:
    extras = {f"feature {number}": "1234.56789012" for number in range(27)}
    walks(rows).assign(**extras).to_csv(path, index=False)


def lopsided(rows: int, path: Path) -> None:
    """One track has half the points; the rest have two each, and one a huge frame number."""
    table = pd.concat([walks(rows // 2, rows // 2).assign(track_id="long"), walks(rows // 2, 2)])
    table.iloc[-1, 1] = 1e15
    jaxprot.write_tracks(jaxprot.read_tracks(table), path)


def workbook(rows: int, path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    sheet, table = book.create_sheet(), walks(min(rows, 1_000_000)).astype({"track_id": int})
    sheet.append(list(table))
    for row in table.itertuples(index=False):
        sheet.append(row)
    book.save(path)


def model(rows: int, path: Path) -> None:
    """TrackMate's model, with only the attributes that are read; real ones have many more."""
    with path.open("w") as file:
        file.write("<TrackMate><Model><AllSpots>")
        for spot, _, t, x, y in walks(rows).itertuples():
            place = f'POSITION_T="{t}" POSITION_X="{x}" POSITION_Y="{y}"'
            file.write(f'<Spot ID="{spot}" FRAME="{t}" {place}/>\n')
        file.write("</AllSpots><AllTracks>")
        for first in range(0, rows - 99, 100):
            file.write(f'<Track TRACK_ID="{first}">')
            for spot in range(first, first + 99):
                file.write(f'<Edge SPOT_SOURCE_ID="{spot}" SPOT_TARGET_ID="{spot + 1}"/>\n')
            file.write("</Track>")
        file.write("</AllTracks></Model></TrackMate>")


CASES: dict[str, Callable[[int, Path], None]] = {
    "plain.csv": ours,
    "messy.csv": messy,
    "wide.csv": wide,
    "lopsided.csv": lopsided,
    "plain.parquet": ours,
    "plain.xml": ours,
    "model.xml": model,
    "plain.xlsx": workbook,
}


def measure(code: str, path: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes."""
    command = [sys.executable, "-c", code, str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"Reading {path.name} failed.")
    per_megabyte = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / per_megabyte


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.write:
        CASES[arguments.write.name](arguments.rows, arguments.write)
        return
    with tempfile.TemporaryDirectory() as folder:
        baseline = None
        for name in dict.fromkeys(["plain.csv", *arguments.cases]):
            path = Path(folder, name)
            # A child starts from its parent's peak memory, so the parent must stay small.
            writer = [sys.executable, __file__, f"--rows={arguments.rows}", f"--write={path}"]
            subprocess.run(writer, check=True)
            if baseline is None:
                baseline, memory = measure(PANDAS, path)
                print(f"{'pandas.read_csv':26}{baseline:6.1f} s {memory:6.0f} MB")
            for task, code in (("read", READ), ("inspect", INSPECT)):
                seconds, memory = measure(code, path)
                ratio = seconds / baseline
                print(f"{task:8}{name:18}{seconds:6.1f} s {memory:6.0f} MB {ratio:5.1f} × pandas")
            path.unlink()


if __name__ == "__main__":
    main()
