"""Fonts for users' names in scripts that matplotlib's own font lacks, such as Chinese."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_warned_of: set[str] = set()


@contextmanager
def fonts_for(figure: Figure) -> Iterator[None]:
    """Draw or save the figure in this block. Its texts fall back on any installed font."""
    missing: set[str] = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        lacking = {character for character in text.get_text() if character.isprintable()}
        for family in text.get_fontfamily():
            with suppress(ValueError):  # that family is not installed
                own = FontProperties(family=[family])
                lacking -= _characters(font_manager.findfont(own, fallback_to_default=False))
        families, left = _families_for(frozenset(lacking))
        text.set_fontfamily([*text.get_fontfamily(), *families])
        missing |= left
    if not missing:
        yield
        return
    if new := "".join(sorted(missing - _warned_of)):
        _warned_of.update(new)
        warnings.warn(
            f"No installed font has the characters {new[:20]}, so pictures show boxes for them. "
            "Install a font that has them, such as Noto, and run again. For Chinese, Japanese and "
            "Korean on Debian or Ubuntu, run: apt install fonts-noto-cjk",
            stacklevel=4,
        )
    with warnings.catch_warnings():  # matplotlib would say so again, for each character
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


@cache
def _families_for(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Installed families that have these characters, and the characters that none has."""
    families = []
    while characters:
        fonts = _installed_fonts()
        best = max(fonts, key=lambda font: len(characters & _characters(font.fname)), default=None)
        if best is None or characters.isdisjoint(_characters(best.fname)):
            break
        manager = font_manager.fontManager
        if all(known.fname != best.fname for known in manager.ttflist):
            manager.addfont(best.fname)  # this font is newer than matplotlib's list of fonts
        families.append(best.name)
        characters -= _characters(best.fname)
    return families, characters


@cache
def _installed_fonts() -> list[FontEntry]:
    """List the installed fonts that matplotlib can draw, the plainest first."""
    fonts = []
    for path in sorted(font_manager.findSystemFonts()):
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or made of bitmaps
            font = font_manager.ttfFontProperty(FT2Font(path))
            if "lastresort" not in font.name.lower().replace(" ", ""):  # it has only boxes
                fonts.append(font)
    return sorted(
        fonts, key=lambda font: (font.style != "normal", font.weight != 400, "Serif" in font.name)
    )


@cache
def _characters(path: str) -> frozenset[str]:
    return frozenset(map(chr, FT2Font(path).get_charmap()))
