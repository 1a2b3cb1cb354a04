"""Each question of a design as a contrast: a weight for each condition."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from jaxprot._plumbing import listed, names_a_control, tidy
from jaxprot_inference._experiment.questions.factors import Dose, dose_in

Factors = Mapping[str, Mapping[str, str]]
_FEWEST_DOSES = 3
_WAYS = ("lower", "higher")


class Question(NamedTuple):
    words: str
    weights: dict[str, float]  # by condition
    # How a positive answer reads, given the quantity, the size of the effect and its direction.
    reads: Callable[[str, str, bool], str]


def of_pairs(names: list[str], pairs: Iterable[Sequence[str]] | str) -> list[Question]:
    """The first of each pair against the second."""
    if isinstance(pairs, str) and pairs == "all":
        pairs = [pair[::-1] for pair in itertools.combinations(names, 2)]
    found, known = [], {tidy(name): name for name in names}
    for pair in pairs:
        if isinstance(pair, str) or len(pair) != 2:
            raise ValueError(
                'pairs must be "all", or a list of pairs such as [("drug", "control")].'
            )
        if unknown := [name for name in pair if tidy(str(name)) not in known]:
            raise ValueError(
                f"{listed(unknown[:1])} is no condition. Choose from {listed(names, 30)}."
            )
        one, other = (known[tidy(str(name))] for name in pair)
        if one == other:
            raise ValueError(f"A pair names {listed([one])} twice; give two conditions.")
        found.append(_pair(one, other))
    return found


def _pair(one: str, other: str) -> Question:
    return Question(
        f"{one} against {other}",
        {one: 1.0, other: -1.0},
        lambda name, size, rises: f"The {name} is {size} {_WAYS[rises]} in {one} than in {other}",
    )


def of_interactions(factors: Factors) -> list[Question]:
    """Whether one factor's effect differs with another: for each square that has all its corners.

    Each factor's first value is its reference, and any further factors are held still.
    """
    found = []
    for first, second in itertools.combinations(factors, 2):
        others = [title for title in factors if title not in (first, second)]
        tables: dict[str, dict[tuple[str, str], str]] = {}
        for name in factors[first]:
            held = " ".join(factors[title][name] for title in others)
            tables.setdefault(held, {})[factors[first][name], factors[second][name]] = name
        for held, table in tables.items():
            (a, b), *rest = table
            found += [
                _interaction(table, (a, x), (b, y), held)
                for x, y in rest
                if x != a and y != b and {(x, b), (a, y)} <= table.keys()
            ]
    return found


def _interaction(
    table: dict[tuple[str, str], str], first: tuple[str, str], second: tuple[str, str], held: str
) -> Question:
    (a, x), (b, y), where = first, second, f", with {held}" * bool(held)
    return Question(
        f"the interaction of {x} (against {a}) with {y} (against {b}){where}",
        {table[x, y]: 1.0, table[x, b]: -1.0, table[a, y]: -1.0, table[a, b]: 1.0},
        lambda name, size, rises: (
            f"{x} and {y} interact{where}: the {name} in {table[x, y]} is {size} {_WAYS[rises]} "
            "than their separate effects would make it"
        ),
    )


def of_trends(factors: Factors, bare: bool) -> list[Question]:
    """The least-squares slope through each series of doses; `bare` numbers may count as doses."""
    found = []
    for title, values in factors.items():
        series: dict[tuple[str, ...], dict[str, Dose]] = {}
        for name, value in values.items():
            if dose := dose_in(value, title, bare):
                others = (own[name] for other, own in factors.items() if other != title)
                series.setdefault((*others, dose.rest), {})[name] = dose
        # An untreated condition of no series, such as "DMSO", starts those that lack one.
        untreated = {k: own for k, own in series.items() if not any(d.amount for d in own.values())}
        for key, own in series.items():
            suitable = [each for other, each in untreated.items() if _starts(other, key)]
            if suitable and all(dose.amount for dose in own.values()):
                own = suitable[0] | own
            if len({dose.amount for dose in own.values()}) >= _FEWEST_DOSES:
                found.append(_slope(" ".join(filter(None, key)), own))
    return found


def _starts(untreated: tuple[str, ...], series: tuple[str, ...]) -> bool:
    """Whether they differ only where the one names a control, and then in the treatment alone."""
    apart = [one for one, other in zip(untreated, series, strict=True) if one and one != other]
    return len(apart) <= 1 and all(one.lower() == "none" or names_a_control(one) for one in apart)


def _slope(series: str, doses: dict[str, Dose]) -> Question:
    """Against the dose or its logarithm, whichever spaces the doses more evenly."""
    top = max(doses.values())
    places, step = np.array([each.amount for each in doses.values()]) / top.size, top.unit or "unit"
    given = np.unique(places[places > 0])
    # No dose at all is placed one usual step below the least (Tukey, Ciminera and Heyse 1985).
    below = given[0] / (given[-1] / given[0]) ** (1 / (len(given) - 1))
    logarithms = np.log10(np.where(places > 0, places, below))
    if _unevenness(logarithms) < _unevenness(places) - 1e-9:
        places, step = logarithms, "tenfold rise"
    weights = (places - places.mean()) / (len(places) * places.var())
    dose = f"the dose{f' of {series}' * bool(series)}"
    return Question(
        f"the trend with {dose}, for each {step}",
        dict(zip(doses, weights.tolist(), strict=True)),
        lambda name, size, rises: (
            f"The {name} {'rises' if rises else 'falls'} with {dose}, by {size} for each {step}"
        ),
    )


def _unevenness(places: np.ndarray) -> float:
    gaps = np.diff(np.unique(places))
    return float(gaps.std() / gaps.mean())
