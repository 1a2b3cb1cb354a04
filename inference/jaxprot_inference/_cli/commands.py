"""`jaxprot fit`, `jaxprot compare` and `jaxprot demo`."""

import dataclasses
import shlex
import tempfile
from pathlib import Path
from typing import Any, Literal

import cyclopts

from jaxprot.cli._common import key_from, show
from jaxprot.cli._reading import AS_SAVED, ReadOptions


@cyclopts.Parameter(name="*", group="Fitting")
@dataclasses.dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How to fit.

    Attributes:
        seed: The random seed.
        fix: NAME=VALUE holds a parameter at a value, in the units of the tracks. Repeatable.
        free: Also fit mutation_kappa, kappa_max, carrying_capacity or speed_variation. Repeatable.
        prior: NAME=LOW:HIGH replaces a prior by one that is uniform in the logarithm (in the value
            itself if LOW is 0, and for mu). Repeatable.
        effort: Multiplies the amount of simulation, and so roughly the time.
        quiet: Show no progress.
    """

    seed: int = 0
    fix: list[str] | None = None
    free: list[str] | None = None
    prior: list[str] | None = None
    effort: float = 1.0
    quiet: bool = False

    def keywords(self) -> dict[str, Any]:
        """The options as `fit` and `compare` take them."""
        fixed = _assignments("--fix", self.fix, "VALUE")
        return {
            "fixed": {name: value for name, (value,) in fixed.items()},
            "free": [name.replace("-", "_") for name in self.free or ()],
            "priors": {
                name: _uniform(name, *ends)
                for name, ends in _assignments("--prior", self.prior, "LOW:HIGH").items()
            },
            "effort": self.effort,
            "progress": not self.quiet,
        }

    def flags(self) -> list[str]:
        """The options that decide the result, as the words of a command line."""
        words = ["--seed", str(self.seed), *(["--effort", str(self.effort)] * (self.effort != 1))]
        for name in ("fix", "free", "prior"):
            words += [word for value in getattr(self, name) or () for word in (f"--{name}", value)]
        return words


_DEFAULTS = FitOptions()


def fit(
    files: list[Path],
    /,
    *,
    out: Path,
    method: Literal["posterior", "moments"] = "posterior",
    fitting: FitOptions = _DEFAULTS,
    reading: ReadOptions = AS_SAVED,
) -> None:
    """Estimate the model's parameters from tracks, and check the estimate.

    If it is interrupted, the same command goes on from the last finished round.

    Args:
        files: Track files of one condition; several are pooled.
        out: The folder for report.html, summary.json and posterior.nc.
        method: moments is a second opinion by gradient descent, with no checks and no resuming.
    """
    from jaxprot_inference import fit_moments
    from jaxprot_inference._fit import fit as _fit

    key, options, tracks = key_from(fitting.seed), fitting.keywords(), reading.read(files)
    _check_folder(out)
    command = _command("fit", files, out, fitting, reading)
    if method == "moments":
        result: Any = fit_moments(key, tracks, **options)
        command += " --method moments"
    else:
        result = _fit.fit(key, tracks, checkpoint=out / _fit.CHECKPOINT, **options)
    result.summary["provenance"]["command"] = command
    result.save(out)
    if method == "posterior":
        (out / _fit.CHECKPOINT).unlink()
    show(f"{result}\n\nReport: {out / 'report.html'}")


def compare(
    conditions: list[str],
    /,
    *,
    out: Path,
    fitting: FitOptions = _DEFAULTS,
    reading: ReadOptions = AS_SAVED,
) -> None:
    """Fit two or more conditions, and show how each differs from the first.

    Args:
        conditions: NAME=FILE for each; repeat a name to pool its files.
        out: The folder for report.html, summary.json and each condition's fit.
    """
    from jaxprot_inference._experiment import compare as _compare
    from jaxprot_inference._fit import fit as _fit

    files: dict[str, list[Path]] = {}
    for condition in conditions:
        name, _, file = condition.partition("=")
        if not name or not file:
            raise ValueError(f"Give each condition as NAME=FILE, such as control={condition}.")
        files.setdefault(name, []).append(Path(file).expanduser())
    key, options = key_from(fitting.seed), fitting.keywords()
    tracks = {name: reading.read(paths) for name, paths in files.items()}
    _check_folder(out)
    comparison = _compare.compare(key, tracks, checkpoints=out, **options)
    command = comparison.summary["command"] = _command("compare", conditions, out, fitting, reading)
    for result in comparison.results.values():
        result.summary["provenance"]["command"] = command
    comparison.save(out)
    for condition in comparison.summary["conditions"].values():
        (out / condition["folder"] / _fit.CHECKPOINT).unlink()
    show(f"{comparison}\n\nReport: {out / 'report.html'}")


def demo(*, out: Path | None = None, seed: int = 0) -> None:
    """Simulate cells with known parameters, fit them, and show the truth beside the estimate.

    Args:
        out: A folder to keep the tracks and the fit in.
        seed: The random seed.
    """
    from jaxprot_inference._cli import demo as _demo

    key = key_from(seed)
    if out is not None:
        _check_folder(out)
    show(_demo.run(key, out))


def _assignments(flag: str, given: list[str] | None, form: str) -> dict[str, list[float]]:
    values = {}
    for text in given or ():
        name, _, value = text.partition("=")
        name = name.strip().replace("-", "_")
        try:
            numbers = [float(part) for part in value.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) != len(form.split(":")):
            raise ValueError(f"{flag} takes NAME={form} with decimal points, not {text!r}.")
        if name in values:
            raise ValueError(f"{flag} names {name} twice; give it once.")
        values[name] = numbers
    return values


def _uniform(name: str, low: float, high: float) -> Any:
    from numpyro import distributions as dist

    if not 0 <= low < high < float("inf"):
        raise ValueError(f"--prior {name} needs 0 <= LOW < HIGH, not {low:g}:{high:g}.")
    return (dist.Uniform if low == 0 or name == "mu" else dist.LogUniform)(low, high)


def _check_folder(folder: Path) -> None:
    """Find out now, not after minutes of work, if the results could not be written."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise OSError(
            f"Cannot write to the folder {folder}: {error.strerror}. Choose another --out."
        ) from None


def _command(name: str, inputs: list[Any], out: Path, *options: FitOptions | ReadOptions) -> str:
    flags = [word for each in options for word in each.flags()]
    return shlex.join(["jaxprot", name, *map(str, inputs), "--out", str(out), *flags])
