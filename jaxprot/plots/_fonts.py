"""Fonts for users' text, which may be in any script."""

import contextlib
import functools
import warnings
from collections.abc import Iterable

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def give_fonts(labels: Iterable[Text]) -> None:
    """Have each label drawn in fonts that hold its letters."""
    for label in labels:
        if not label.get_text().isascii():
            label.set_fontfamily(font_families(label.get_text()))


def font_families(text: str) -> list[str]:
    """matplotlib's present fonts, and then installed ones that have the letters which they lack."""
    families = list(matplotlib.rcParams["font.family"])
    first = FT2Font(font_manager.findfont(font_manager.FontProperties(family=families)))
    lacking = {letter for letter in text if not first.get_char_index(ord(letter))}
    found = {letter: _family_with(letter) for letter in sorted(lacking) if letter.isprintable()}
    if absent := "".join(letter for letter, family in found.items() if family is None):
        warnings.warn(
            f"No installed font has {absent!r}, so figures show boxes there. Install one, such as "
            "Noto Sans CJK.",
            stacklevel=4,
        )
    return list(dict.fromkeys([*families, *filter(None, found.values())]))


@functools.cache
def _family_with(letter: str) -> str | None:
    return next((name for name, font in _installed() if font.get_char_index(ord(letter))), None)


@functools.cache
def _installed() -> list[tuple[str, FT2Font]]:
    """One face of each family, sans-serif ones first. matplotlib's own list may be out of date."""
    manager = font_manager.fontManager
    for file in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with contextlib.suppress(OSError, RuntimeError):
            manager.addfont(file)
    files = {font.name: font.fname for font in manager.ttflist if "Last Resort" not in font.name}
    fonts = []
    for name in sorted(files, key=lambda name: ("Sans" not in name, "Mono" in name, name)):
        with contextlib.suppress(OSError, RuntimeError):
            fonts.append((name, FT2Font(files[name])))
    return fonts
