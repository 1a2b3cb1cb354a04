"""What an experiment's conditions are made of: factors, such as a genotype, and doses."""

import re
from typing import NamedTuple

from jaxprot._plumbing import names_a_control
from jaxprot_inference._results.records import ComparisonFindings

_NUMBER = r"(?P<number>\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?|\.\d+)"
_PREFIXES = {"p": 1e-12, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "": 1.0}
_UNIT = r"(?P<prefix>[pnuµμmk]?)(?P<unit>[Mm]|g(?:/?m?[Ll])?|U(?:/?m[Ll])?|[Pp]a|V/?cm|Gy|%)"
_WITH_UNIT = re.compile(rf"{_NUMBER}[ _]?{_UNIT}(?![A-Za-z])")
_BARE = re.compile(rf"{_NUMBER}(?=\D*$)")
_WORDS = re.compile(rf"[^\s_]*?\d[ _]{_UNIT}(?![A-Za-z])|[^\s_]+")
_OF_DOSES = re.compile(r"dos(e|is)|conc|stiff|strength|voltage", re.IGNORECASE)


class Dose(NamedTuple):
    amount: float  # without the unit's prefix
    unit: str  # with it
    size: float  # of that prefix
    rest: str  # of the name that it was in


def factors_of(findings: ComparisonFindings) -> dict[str, dict[str, str]]:
    """For each factor that varies, its value in each condition.

    Where the design names fewer than two, they are the words of names such as `KO_3Vcm`.
    """
    given = {name: each.factors or {} for name, each in findings.conditions.items()}
    if len(found := _varying(given)) > 1:
        return found
    words = {name: [one[0] for one in _WORDS.finditer(name)] for name in given}
    if len({len(each) for each in words.values()}) == 1:
        places = {n: {f"word {at}": w for at, w in enumerate(own, 1)} for n, own in words.items()}
        if len(parts := _varying(places)) > 1:
            return parts
    return found or {"condition": {name: name for name in given}}


def _varying(by_condition: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
    titles = dict.fromkeys(title for own in by_condition.values() for title in own)
    every = {t: {name: own.get(t, "") for name, own in by_condition.items()} for t in titles}
    return {title: own for title, own in every.items() if len(set(own.values())) > 1}


def dose_in(value: str, title: str, bare: bool) -> Dose | None:
    """A number with no unit is one only in a column of doses, or if `bare`; a control's is 0."""
    found = _WITH_UNIT.search(value)
    if found is None and (bare or _OF_DOSES.search(title)):
        found = _BARE.search(value)
    if found is None:
        none = names_a_control(value) or value.lower() in ("", "none")
        return Dose(0.0, "", 1.0, value) if none else None
    prefix, unit = (found.groupdict().get(part, "") for part in ("prefix", "unit"))
    amount, size = float(re.sub("[,p]", ".", found["number"])), _PREFIXES[prefix]
    rest = f"{value[: found.start()].strip(' _-')} {value[found.end() :].strip(' _-')}".strip()
    return Dose(amount * size, prefix + unit, size, rest)
