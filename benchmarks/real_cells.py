"""The filopodial model against persistent random walks, on five public sets of tracks.

Each set is fitted by default, with more parameters freed, and by moments.

JAXPROT_TRACKS=FOLDER python benchmarks/real_cells.py [folder for the reports] [file ...]
"""

import os
import sys
import warnings
from pathlib import Path

import jax

import jaxprot
import jaxprot_inference

FILES = (
    "t_cells.csv",
    "aprw_no_header.xlsx",
    "leukocytes_cellmia.txt",
    "btrack.csv",
    "stem_cells_control.csv",
)
FREED = ("speed_variation", "carrying_capacity")


def main(out: str | None = None, *files: str) -> None:
    warnings.simplefilter("ignore")
    print("| tracks | fit | filopodial | walk | varied walk | misfit p | determined |")
    for name in files or FILES:
        tracks, key = (
            jaxprot.read_tracks(Path(os.environ["JAXPROT_TRACKS"], name)),
            jax.random.key(0),
        )
        results = {
            title: jaxprot_inference.fit(key, tracks, free=free, progress=False)
            for title, free in (("default", ()), ("freed", FREED))
        }
        for title, result in results.items():
            row = [
                *(f"{each['all']:.1f}" for each in result.summary["held_out_scores"].values()),
                f"{result.summary['adequacy']['p_value']:.3f}",
                ", ".join(n for n, estimate in result.estimates.items() if estimate.identified),
            ]
            print("|", " | ".join([name, title, *row]), "|")
        moments = jaxprot_inference.fit_moments(key, tracks, progress=False)
        posterior = results["default"].estimates
        inside = [n for n, e in posterior.items() if e.low <= moments.estimates[n].median <= e.high]
        print(
            f"  by moments, {len(inside)} of {len(posterior)} estimates lie in the default fit's "
            f"intervals; settled: {moments.summary['settled']}",
            flush=True,
        )
        for title, result in (results | {"moments": moments}).items() if out else ():
            result.save(Path(out, Path(name).stem, title))


if __name__ == "__main__":
    main(*sys.argv[1:])
