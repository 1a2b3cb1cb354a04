"""The commands that fit: `fit`, `compare`, `states` and `demo`."""

import contextlib
import dataclasses
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import cyclopts

from jaxprot._plumbing import (
    ALL_CELLS,
    AS_NAMED,
    AS_SAVED,
    NO_FILOPODIA,
    ChoiceOptions,
    DesignOptions,
    FilopodiaOptions,
    ReadOptions,
    command_line,
    key_from,
    reserved,
    show,
)
from jaxprot_inference._cli.experiment import read_dishes
from jaxprot_inference._cli.options import DEFAULTS, FitOptions


def fit(
    files: list[Path] | None = None,
    /,
    *,
    out: Path,
    measured: FilopodiaOptions = NO_FILOPODIA,
    method: Literal["posterior", "moments"] = "posterior",
    fitting: FitOptions = DEFAULTS,
    reading: ReadOptions = AS_SAVED,
    choice: ChoiceOptions = ALL_CELLS,
) -> None:
    """Estimate the model's parameters from tracks and any filopodia, and check the estimate.

    If it is interrupted, the same command goes on from the last finished round.

    Args:
        files: Track files of one condition; several are pooled. With --filopodia there may be none.
        out: The folder for report.html, summary.json, posterior.nc, cells.csv and predicted.csv.
        method: moments is a second opinion by gradient descent, with no checks and no resuming.
    """

    from jaxprot_inference._fit.checkpoint import CHECKPOINT
    from jaxprot_inference._fit.fit import fit
    from jaxprot_inference._moments.fit import fit_moments
    from jaxprot_inference._results.folder import FIT_FILES, MOMENT_FILES

    if not (files or measured.filopodia):
        raise ValueError("There is nothing to fit; name a file of tracks, or one with --filopodia.")
    if not files and choice != ALL_CELLS:
        raise ValueError(f"{choice.flags()[0]} chooses among tracks, and none were given.")
    if method == "moments" and measured.filopodia:
        raise ValueError("A fit by moments is of tracks alone; leave out --method or --filopodia.")
    key, options = key_from(fitting.seed), fitting.keywords()
    tracks = choice.read(files, reading) if files else None
    filopodia = measured.read(reading, None if tracks is None else tracks.time_unit)
    command, whole = (
        _command("fit", files or [], out, measured, fitting, reading, choice),
        method == "posterior" and files,
    )
    with _results_folder(out, (*FIT_FILES, CHECKPOINT) if whole else MOMENT_FILES):
        if method == "moments" and tracks is not None:
            if options.pop("model") not in ("auto", "paper") or options.pop("cue") is not None:
                raise ValueError(
                    "A fit by moments is of the paper's model alone; leave out --model and --cue."
                )
            result: Any = fit_moments(key, tracks, **options)
            command += " --method moments"
        else:
            result = fit(key, tracks, filopodia=filopodia, checkpoint=out / CHECKPOINT, **options)
        result.summary["provenance"]["command"] = command
        result.save(out)
        if whole:
            (out / CHECKPOINT).unlink()
    show(f"{result}\n\nReport: {out / 'report.html'}")


def compare(
    conditions: list[str],
    /,
    *,
    out: Path,
    reference: str | None = None,
    change_at: float | None = None,
    towards: Annotated[list[str] | None, cyclopts.Parameter(allow_leading_hyphen=True)] = None,
    measured: FilopodiaOptions = NO_FILOPODIA,
    fitting: FitOptions = DEFAULTS,
    reading: ReadOptions = AS_SAVED,
    design: DesignOptions = AS_NAMED,
    choice: ChoiceOptions = ALL_CELLS,
) -> None:
    """Show how each condition of an experiment differs from the reference.

    What is measured on the tracks is reported in seconds, and with --model none that is all.
    Otherwise the model is then fitted, and the report completed. If that is interrupted, the same
    command goes on from the last finished round.

    Args:
        conditions: A table with condition and replicate columns, a sheet that lists files with
            theirs (jaxprot design writes one), or a folder laid out as condition/replicate/files.
            Or, for one dish a condition, NAME=FILE for each; repeat a name to pool its files.
            A sheet may list each dish's filopodia; --filopodia takes NAME=FILE, or tables with
            columns for the condition and the replicate.
        out: The folder for report.html, summary.json, tables and figures.
        reference: The condition to compare with; by default the first.
        change_at: A time at which the dishes were treated. Each condition is then compared with
            itself, after against before, and one file of tracks will do.
        towards: X,Y of a point that cells may head for, such as a pipette's tip. If it differs
            between dishes, repeat it as NAME=X,Y, for conditions or for condition/replicate.
    """

    from jaxprot._plumbing import printable, tidy
    from jaxprot_inference._experiment.before_and_after import sides_of
    from jaxprot_inference._experiment.compare import compare
    from jaxprot_inference._experiment.comparison import Comparison, folder_names
    from jaxprot_inference._fit.checkpoint import CHECKPOINT, SECOND_CHECKPOINT
    from jaxprot_inference._results.folder import COMPARISON_FILES, FIT_FILES
    from jaxprot_inference._results.ownership import summary

    key, options = key_from(fitting.seed), fitting.keywords()
    reference = reference and tidy(reference)
    tracks = read_dishes(conditions, reading, design, fewest=2 if change_at is None else 1)
    tracks, options["towards"] = choice.applied(tracks), _points(towards)
    own = tracks[reference] if reference in tracks else next(iter(tracks.values()))
    first = next(iter(own.values())) if isinstance(own, dict) else own
    options["filopodia"] = _filopodia(measured, reading, first.time_unit)
    command = _command("compare", conditions, out, measured, fitting, reading, design, choice)
    command += "".join(" " + command_line([f"--towards={one}"]) for one in towards or ())
    command += "" if reference is None else " " + command_line([f"--reference={reference}"])
    names = sorted(tracks, key=lambda name: name != reference)
    if change_at is not None:
        command += f" --change-at={change_at!r}"
        names = [side for name in names for side in sides_of(name, len(names))]
    folders = folder_names(names).values()
    kept = [CHECKPOINT, SECOND_CHECKPOINT]
    inside = [f"{folder}/{name}" for folder in folders for name in FIT_FILES]

    def meanwhile(measured: Comparison) -> None:
        """A finished comparison is kept until the one that replaces it is whole."""
        if summary(out / "summary.json").get("without_model", not (out / "summary.json").exists()):
            measured.summary["command"] = command
            measured.save(out)
            line = f"The measured results are in {out / 'report.html'}. Fitting the model now."
        else:
            line = f"The earlier results in {out} stay until the model has been fitted."
        if not fitting.quiet:
            print(printable(line), file=sys.stderr)

    with _results_folder(out, [*COMPARISON_FILES, *inside, *kept]):
        options |= {"reference": reference, "change_at": change_at, "checkpoints": out}
        comparison = compare(key, tracks, _meanwhile=meanwhile, **options)
        comparison.summary["command"] = command
        for result in comparison.results.values():
            if hasattr(result, "summary"):
                result.summary["provenance"]["command"] = command
        comparison.save(out)
        for name in () if "without_model" in comparison.summary else kept:
            (out / name).unlink(missing_ok=True)
    show(f"{comparison}\n\nReport: {out / 'report.html'}")


def _points(given: list[str] | None) -> Any:
    """One for all the dishes, or one for each name."""
    if not given or (len(given) == 1 and "=" not in given[0]):
        return given[0] if given else None
    if not all("=" in each for each in given):
        raise ValueError(
            "Give --towards X,Y once, or --towards NAME=X,Y for each condition or dish."
        )
    return dict(each.rsplit("=", 1) for each in given)


def _filopodia(measured: FilopodiaOptions, reading: ReadOptions, time_unit: str) -> Any:
    """By condition, if each is given as NAME=FILE."""
    from jaxprot._plumbing import tidy

    given, named = measured.filopodia or [], dict[str, list[Path]]()
    if not given or any("=" not in str(one) or one.expanduser().exists() for one in given):
        return measured.read(reading, time_unit)
    for name, _, file in (str(one).partition("=") for one in given):
        named.setdefault(tidy(name), []).append(Path(file))
    each = {name: dataclasses.replace(measured, filopodia=files) for name, files in named.items()}
    return {name: own.read(reading, time_unit) for name, own in each.items()}


def states(
    fit: Path,
    files: list[Path],
    /,
    *,
    out: Path,
    movie: Path | None = None,
    reading: ReadOptions = AS_SAVED,
    choice: ChoiceOptions = ALL_CELLS,
) -> None:
    """Give each point's velocity free of noise, and whether it is in a run or wrongly linked.

    Args:
        fit: The folder that jaxprot fit wrote.
        files: The tracks that were fitted, or others of the same cells.
        out: The CSV file to write, with a row for each point.
        movie: Also a movie of the tracks, coloured by these states: .gif, .mp4 or .html.
    """

    from jaxprot_inference._fit.result import Result
    from jaxprot_inference._report.movie import check_movie_file, write_movie
    from jaxprot_inference._report.viewer import scene_of_states
    from jaxprot_inference._states.table import check_states_file, write_states

    check_states_file(out)
    if movie is not None:
        check_movie_file(movie)
    result, tracks = Result.load(fit), choice.read(files, reading)
    write_states(table := result.states(tracks), out)
    if movie is not None:
        write_movie([scene_of_states(tracks, table["polarised"].to_numpy())], movie)
    show("\n".join([*table.attrs["notes"], "", f"Table: {out}"]))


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
        show(run(key, out, command_line(["jaxprot", "demo", "--out", out, "--seed", seed])))


@contextlib.contextmanager
def _results_folder(folder: Path, names: Iterable[str]) -> Iterator[None]:
    """Find out now, not after minutes of work, if these files could not or may not be written."""
    from jaxprot_inference._results.ownership import check_replaceable

    with reserved(folder):
        check_replaceable(folder / name for name in names)
        yield


def _command(
    name: str,
    inputs: list[Any],
    out: Path,
    *options: FitOptions | FilopodiaOptions | ReadOptions | DesignOptions | ChoiceOptions,
) -> str:
    flags = [word for each in options for word in each.flags()]
    return command_line(["jaxprot", name, *inputs, "--out", out, *flags])
