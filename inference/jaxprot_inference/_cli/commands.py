"""`jaxprot fit`, `jaxprot compare` and `jaxprot demo`."""

import contextlib
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Literal

from jaxprot._plumbing import AS_SAVED, ReadOptions, key_from, reserved, show
from jaxprot_inference._cli.options import DEFAULTS, FitOptions


def fit(
    files: list[Path],
    /,
    *,
    out: Path,
    method: Literal["posterior", "moments"] = "posterior",
    fitting: FitOptions = DEFAULTS,
    reading: ReadOptions = AS_SAVED,
) -> None:
    """Estimate the model's parameters from tracks, and check the estimate.

    If it is interrupted, the same command goes on from the last finished round.

    Args:
        files: Track files of one condition; several are pooled.
        out: The folder for report.html, summary.json, posterior.nc and predicted.csv.
        method: moments is a second opinion by gradient descent, with no checks and no resuming.
    """

    from jaxprot_inference._fit.checkpoint import CHECKPOINT
    from jaxprot_inference._fit.fit import fit
    from jaxprot_inference._moments.fit import fit_moments
    from jaxprot_inference._results.folder import FIT_FILES, MOMENT_FILES

    key, options, tracks = key_from(fitting.seed), fitting.keywords(), reading.read(files)
    command = _command("fit", files, out, fitting, reading)
    with _results_folder(out, MOMENT_FILES if method == "moments" else (*FIT_FILES, CHECKPOINT)):
        if method == "moments":
            if options.pop("model") not in ("auto", "paper"):
                raise ValueError("A fit by moments is of the paper's model; leave out --model.")
            result: Any = fit_moments(key, tracks, **options)
            command += " --method moments"
        else:
            result = fit(key, tracks, checkpoint=out / CHECKPOINT, **options)
        result.summary["provenance"]["command"] = command
        result.save(out)
        if method == "posterior":
            (out / CHECKPOINT).unlink()
    show(f"{result}\n\nReport: {out / 'report.html'}")


def compare(
    conditions: list[str],
    /,
    *,
    out: Path,
    fitting: FitOptions = DEFAULTS,
    reading: ReadOptions = AS_SAVED,
) -> None:
    """Fit two or more conditions, and show how each differs from the first.

    Args:
        conditions: NAME=FILE for each; repeat a name to pool its files.
        out: The folder for report.html, summary.json and each condition's fit.
    """

    from jaxprot_inference._experiment.compare import compare
    from jaxprot_inference._experiment.comparison import folder_names
    from jaxprot_inference._fit.checkpoint import CHECKPOINT
    from jaxprot_inference._results.folder import FIT_FILES, PAGE_FILES

    files: dict[str, list[Path]] = {}
    for condition in conditions:
        name, _, file = condition.partition("=")
        if not name or not file:
            raise ValueError(f"Give each condition as NAME=FILE, such as control={condition}.")
        files.setdefault(name, []).append(Path(file).expanduser())
    key, options = key_from(fitting.seed), fitting.keywords()
    tracks = {name: reading.read(paths) for name, paths in files.items()}
    command = _command("compare", conditions, out, fitting, reading)
    folders = folder_names(tracks).values()
    inside = [f"{folder}/{name}" for folder in folders for name in (*FIT_FILES, CHECKPOINT)]
    with _results_folder(out, [*PAGE_FILES, *inside]):
        comparison = compare(key, tracks, checkpoints=out, **options)
        comparison.summary["command"] = command
        for result in comparison.results.values():
            result.summary["provenance"]["command"] = command
        comparison.save(out)
        for folder in folders:
            (out / folder / CHECKPOINT).unlink()
    show(f"{comparison}\n\nReport: {out / 'report.html'}")


def demo(*, out: Path | None = None, seed: int = 0) -> None:
    """Simulate cells with known parameters, fit them, and show the truth beside the estimate.

    Args:
        out: A folder to keep the tracks and the fit in.
        seed: The random seed.
    """

    from jaxprot_inference._cli.demo import run
    from jaxprot_inference._results.folder import FIT_FILES

    key = key_from(seed)
    with contextlib.nullcontext() if out is None else _results_folder(out, FIT_FILES):
        show(run(key, out, shlex.join(["jaxprot", "demo", "--out", str(out), "--seed", str(seed)])))


@contextlib.contextmanager
def _results_folder(folder: Path, names: Iterable[str]) -> Iterator[None]:
    """Find out now, not after minutes of work, if these files could not or may not be written."""
    from jaxprot_inference._results.ownership import check_replaceable

    with reserved(folder):
        check_replaceable(folder / name for name in names)
        yield


def _command(name: str, inputs: list[Any], out: Path, *options: FitOptions | ReadOptions) -> str:
    flags = [word for each in options for word in each.flags()]
    return shlex.join(["jaxprot", name, *map(str, inputs), "--out", str(out), *flags])
