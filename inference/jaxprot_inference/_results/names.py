"""Each quantity's name and meaning in a biologist's words."""

from collections.abc import Iterable, Mapping

from jaxprot_inference._models.own import OWN_MEANING
from jaxprot_inference._results.phrases import in_time
from jaxprot_inference._results.quantities import QUANTITIES
from jaxprot_inference._results.records import ComparisonFindings

# Any other is its own name, with spaces.
_NAMES = {
    "track_speed": "speed",
    "track_directness": "directness",
    "turn_cosine": "persistence of direction",
    "forward_index": "forward migration index",
    "sideways_index": "sideways migration index",
    "speed": "noise-free speed",
    "directness": "noise-free directness",
    "cue_strength": "share of speed towards the cue",
    "cue_kappa": "cue's pull on offspring filopodia",
    "steering": "share of new filopodia aimed at the cue",
    "polarity": "pull of the cell's front on new filopodia",
    "polarity_time": "time for which a front lasts",
    "mean_filopodia": "number of filopodia",
    "polarised_fraction": "share of time polarised",
    "alpha": "feedback from motion (α)",
    "mu": "chance that an offspring strays (μ)",
    "creation_rate": "creation rate of filopodia",
    "death_rate": "death rate of filopodia",
    "reproduction_rate": "reproduction rate of filopodia",
    "noise": "tracking noise",
}
_OBSCURE = ("turn_cosine", "cue_strength", "cue_kappa", "steering", "polarity")


def plain_name(name: str) -> str:
    if name.endswith("_3d"):
        return f"{plain_name(name.removesuffix('_3d'))} in 3D"
    return _NAMES.get(name, name.replace("_", " "))


def key_to(names: Iterable[str]) -> list[str]:
    """A line for those of a printed table whose meaning could not be guessed, if there are any."""
    each = [f"{name} is the {plain_name(name)}" for name in names if name in _OBSCURE]
    return [f"In the table, {'; '.join(dict.fromkeys(each))}."] * bool(each)


def meaning_of(name: str, times: Mapping[str, str]) -> str:
    """With the times that it is measured over, where they are known."""
    unknown = {"interval": "one frame", "duration": "a track's own length", "over": "a fixed time"}
    words = QUANTITIES[name].meaning if name in QUANTITIES else OWN_MEANING
    for key, time in (unknown | dict(times)).items():
        words = words.replace(f"{{{key}}}", time)
    return words


def times_in(findings: ComparisonFindings) -> dict[str, str]:
    """Those that its quantities are measured over."""
    times = {"interval": findings.data.frame_interval, "over": findings.derived_over}
    if over := findings.measured_over:
        times |= {"interval": over.interval, "duration": over.duration}
    return {key: in_time(t, findings.data.time_unit) for key, t in times.items() if t is not None}
