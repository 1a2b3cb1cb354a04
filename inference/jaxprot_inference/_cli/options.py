"""The flags of every command that fits."""

import dataclasses
import math
from typing import Annotated, Any

import cyclopts

from jaxprot_inference._models.additions import ADDED, ADDITIONS
from jaxprot_inference._models.filopodia.parameters import OF_A_CUE, PARAMETERS
from jaxprot_inference._models.parameter import OF_THE_MICROSCOPE

_HELD = [
    name
    for name, one in PARAMETERS.items()
    if one.held_at is not None and name not in (*ADDED, *OF_A_CUE, *OF_THE_MICROSCOPE)
]
_MODEL = cyclopts.Parameter(
    help="auto gives each addition a probability, and paper is the paper's model alone. Or all, "
    f"or some of these additions with commas between them: {', '.join(ADDITIONS)}. In compare, "
    "none gives in seconds all that is measured on the tracks, with no model."
)
_FREE = cyclopts.Parameter(help=f"Also fit {', '.join(_HELD[:-1])} or {_HELD[-1]}. Repeatable.")


@cyclopts.Parameter(name="*", group="Fitting")
@dataclasses.dataclass(frozen=True, kw_only=True)
class FitOptions:
    """How to fit.

    Attributes:
        cue: For cells that may follow a cue, its direction in degrees from +x towards +y, or fit
            to find that too.
        seed: The random seed.
        fix: NAME=VALUE holds a parameter at a value, in the units of the tracks. Repeatable.
        prior: NAME=LOW:HIGH replaces a prior by one that is uniform in the logarithm (in the value
            itself if LOW is 0, and for mu). Repeatable.
        effort: Multiplies the amount of simulation, and so roughly the time.
        quiet: Show no progress.
    """

    model: Annotated[str, _MODEL] = "auto"
    cue: Annotated[str | None, cyclopts.Parameter(allow_leading_hyphen=True)] = None
    seed: int = 0
    fix: list[str] | None = None
    free: Annotated[list[str] | None, _FREE] = None
    prior: list[str] | None = None
    effort: float = 1.0
    quiet: bool = False

    def keywords(self) -> dict[str, Any]:
        """The options as `fit` and `compare` take them."""
        fixed = _assignments("--fix", self.fix, "VALUE")
        return {
            "model": self.model,
            "cue": self.cue,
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
        words += ["--model", self.model] * (self.model != "auto")
        words += [f"--cue={self.cue}"] * (self.cue is not None)
        for name in ("fix", "free", "prior"):
            words += [word for value in getattr(self, name) or () for word in (f"--{name}", value)]
        return words


DEFAULTS = FitOptions()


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

    least = -1 if name in ("speed_rate_correlation", "steering") else 0
    if not least <= low < high < math.inf:
        raise ValueError(f"--prior {name} needs {least} <= LOW < HIGH, not {low:g}:{high:g}.")
    bounded = name in PARAMETERS and PARAMETERS[name].ceiling < math.inf
    return (dist.Uniform if low == 0 or bounded else dist.LogUniform)(low, high)
