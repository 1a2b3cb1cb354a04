"""Numbers, sizes of changes and lists, as they are written in sentences."""

import math
from collections.abc import Iterable, Sequence

from jaxprot._plumbing import shown

# From here on a ratio reads better as a factor than as a percentage.
_MANY_TIMES = 2.5


def in_time(time: float, unit: str) -> str:
    label = shown(unit, "time")
    return f"{number(time)} {label}" + "s" * (label in ("frame", "time unit") and time != 1)


def after_a_number(unit: str) -> str:
    return f" {unit}".removesuffix(" dimensionless").replace(" 1/", " per ", 1)


def number(value: float) -> str:
    """Three significant figures, without an exponent for everyday sizes."""
    return f"{float(f'{value:.3g}'):zg}"


def rounded_alike(values: Sequence[float], width: float) -> list[str]:
    """To the digits that an interval of this width leaves meaningful."""
    if not 1e-5 < width < 1e5:
        return [number(value).replace("-", "−") for value in values]
    digits = max(0, math.ceil(-math.log10(width / 5)))
    return [f"{value:z.{digits}f}".replace("-", "−") for value in values]


def change_in_words(kind: str, size: float) -> str:
    if kind != "ratio":
        return f"{signed(kind, abs(size))[1:]} {'higher' if size > 0 else 'lower'}"
    if size >= _MANY_TIMES:
        return f"{size:.3g} times as high"
    return f"{abs(size - 1):.0%} {'higher' if size > 1 else 'lower'}"


def signed(kind: str, *sizes: float) -> str:
    """One change, or the ends of its interval."""
    if kind != "ratio":
        form = ".2f" if 0.01 <= max(map(abs, sizes)) < 100 else ".2g"
        words = [f"{size:+z{form}}" for size in sizes]
    elif max(sizes) ** 0.5 * min(sizes) ** 0.5 >= _MANY_TIMES or max(sizes) > 10:
        words = [f"× {number(size)}" for size in sizes]
    else:
        words = [f"{size - 1:+z.0%}" for size in sizes]
    return " to ".join(words).replace("-", "−")


def p_in_words(p_value: float) -> str:
    if p_value > 0.99:
        return "p > 0.99"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:#.2g}"


def p_in_a_table(p_value: float | None) -> str:
    """Empty for what was not tested."""
    if p_value is None or math.isnan(p_value):
        return ""
    return p_in_words(p_value).removeprefix("p ").removeprefix("= ")


def in_a_row(words: Iterable[str], most: int = 5, last: str = "and") -> str:
    words = list(words)
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return f" {last} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def capital(sentence: str) -> str:
    return sentence[:1].upper() + sentence[1:]
