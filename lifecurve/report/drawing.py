"""A report's figures as PNG, in fonts that have the user's characters."""

import re
import warnings
from collections.abc import Sequence
from functools import cache

import numpy as np
from PIL import Image

from lifecurve.plots.sketch import Sketch
from lifecurve.plots.style import house_style
from lifecurve.report import sketches
from lifecurve.results import Figure
from markov import ModelWarning
from markov.common.messages import quoted

DOTS_PER_INCH = 130

_MISSING_GLYPH = re.compile(r"Glyph (\d+) .*missing from")


class Painter:
    """Draws figures. A font that one of them turned out to need is kept for the rest."""

    def __init__(self) -> None:
        self._fonts: list[str] = []
        self._lacking: set[int] = set()

    def png(self, figure: Figure) -> bytes:
        image, missing = _draw(figure, self._fonts)
        if missing <= self._lacking:
            return image
        self._fonts += _fonts_with(missing - self._lacking)
        image, missing = _draw(figure, self._fonts)
        self._report(missing)
        return image

    def sketch_png(self, sketch: Sketch) -> bytes:
        return sketches.png(sketch, self._font_for)

    def _font_for(self, text: str) -> str | None:
        """The installed font with most of a text's characters, if the usual one lacks any."""
        wanted = set(map(ord, text))
        # The usual font has the Latin, Greek and Cyrillic letters, and the common signs.
        if all(code < 0x500 or 0x2000 <= code < 0x2300 for code in wanted):
            return None
        missing = {path: wanted - each for path, (_, each) in _installed_fonts().items()}
        best = min(missing, key=lambda path: len(missing[path]), default=None)
        self._report(missing[best] if best else {code for code in wanted if code >= 0x500})
        return best

    def _report(self, missing: set[int]) -> None:
        if missing and not self._lacking:
            warnings.warn(
                f"No font on this computer has {quoted([*map(chr, sorted(missing))], most=4)}, so "
                "figures show boxes for such characters. The tables have them. Install a font for "
                "that script, such as one of Noto's.",
                ModelWarning,
                stacklevel=1,
            )
        self._lacking |= missing


def _draw(figure: Figure, fonts: Sequence[str]) -> tuple[bytes, set[int]]:
    """The image, and the characters that no font had."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure as Canvas

    missing = set()
    with house_style(fonts), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        canvas = Canvas(figsize=figure.size, dpi=DOTS_PER_INCH, layout="constrained")
        surface = FigureCanvasAgg(canvas)
        figure.draw(canvas)
        # `savefig` would draw everything twice.
        surface.draw()
    for warning in caught:
        if glyph := _MISSING_GLYPH.match(str(warning.message)):
            missing.add(int(glyph[1]))
        else:
            warnings.warn(warning.message, stacklevel=1)
    return sketches.encoded(
        Image.fromarray(np.asarray(surface.buffer_rgba())).convert("RGB")
    ), missing


def _fonts_with(characters: set[int]) -> list[str]:
    """Few families that have as many of the characters as the installed fonts do."""
    from matplotlib.font_manager import fontManager

    families = []
    while characters:
        covered = {path: characters & each for path, (_, each) in _installed_fonts().items()}
        best = max(covered, key=lambda path: len(covered[path]), default=None)
        if best is None or not covered[best]:
            break
        family = _installed_fonts()[best][0]
        # Matplotlib's own list is made once, and lacks the fonts that were installed since.
        for path, (name, _) in _installed_fonts().items():
            if name == family:
                fontManager.addfont(path)
        families.append(family)
        characters = characters - covered[best]
    return families


@cache
def _installed_fonts() -> dict[str, tuple[str, frozenset[int]]]:
    """By file: the family and its characters. Families without serifs come first."""
    from matplotlib.font_manager import findSystemFonts
    from matplotlib.ft2font import FT2Font

    fonts = {}
    for path in sorted(findSystemFonts(), key=lambda path: ("sans" not in path.lower(), path)):
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):
            continue
        is_stand_in = "lastresort" in font.family_name.lower().replace(" ", "")
        if font.scalable and not is_stand_in:
            fonts[path] = font.family_name, frozenset(font.get_charmap())
    return fonts
