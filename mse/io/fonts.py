"""Fonts for the letters that matplotlib's own font lacks, such as those of Chinese and Japanese names."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

# What FreeType and matplotlib raise on a file that is damaged, or that holds only pictures.
_UNUSABLE = (OSError, RuntimeError, ValueError)


def add_fallback_fonts(texts: Iterable[Text]) -> bool:
    """Give each text the installed fonts that its letters need. Returns whether every letter has one."""
    complete = True
    for text in texts:
        if (words := text.get_text()).isascii():
            continue
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        families, lacking = _families_with(_lacking(own, words))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
        complete &= not lacking
    return complete


def _lacking(font: FT2Font, letters: Iterable[str]) -> frozenset[str]:
    return frozenset(one for one in letters if one.isprintable() and not font.get_char_index(ord(one)))


@cache
def _families_with(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The families that have some of these letters, and the letters that none has."""
    families = []
    for path in _installed() if letters else ():
        with suppress(*_UNUSABLE):
            font = FT2Font(path)
            if (left := _lacking(font, letters)) != letters and font.scalable:
                # matplotlib's own list lacks any font that was installed after its first use.
                if all(known.fname != path for known in font_manager.fontManager.ttflist):
                    font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                letters = left
        if not letters:
            break
    return families, letters


@cache
def _installed() -> list[str]:
    """macOS has a font of last resort, whose letters are all boxes."""
    return sorted(path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower())
