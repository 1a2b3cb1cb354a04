"""The filopodial model against persistent random walks, on five public sets of tracks.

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


def main(out: str | None = None, *files: str) -> None:
    warnings.simplefilter("ignore")
    print("| tracks | filopodial | walk | varied walk | misfit p | determined |")
    for name in files or FILES:
        tracks = jaxprot.read_tracks(Path(os.environ["JAXPROT_TRACKS"], name))
        result = jaxprot_inference.fit(jax.random.key(0), tracks, progress=False)
        row = [
            name,
            *(f"{scores['all']:.1f}" for scores in result.summary["held_out_scores"].values()),
            f"{result.summary['adequacy']['p_value']:.3f}",
            ", ".join(n for n, estimate in result.estimates.items() if estimate.identified),
        ]
        print("|", " | ".join(row), "|", flush=True)
        if out:
            result.save(Path(out, Path(name).stem))


if __name__ == "__main__":
    main(*sys.argv[1:])
