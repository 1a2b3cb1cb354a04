"""Phrases shared by messages."""

from collections.abc import Sequence


def option(name: str) -> str:
    """An option as both kinds of user spell it."""
    return f"{name}= (--{name.replace('_', '-')})"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(text: object) -> str:
    """A user's text, short and with control characters made visible."""
    text = str(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def printable(text: str) -> str:
    """The text with anything that a terminal would obey spelled out."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def listed(names: Sequence[object], most: int = 8) -> str:
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def table(rows: Sequence[tuple[str, ...]]) -> str:
    """Rows of words as aligned text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
