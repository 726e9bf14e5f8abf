"""A sketch as SVG for a page, and as PNG for a file."""

import io
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from html import escape
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from markupsafe import Markup
from PIL import Image, ImageDraw, ImageFont, ImageOps

from lifecurve.plots.sketch import Area, Dot, Label, Line, Mark, Sketch

# Pixels of a PNG for each of the sketch's.
SCALE = 1.3
BORDER = 10

Ink = tuple[Image.Image, int, int]
"""A mask, and how far right and down its corner lies from the point that it marks."""

_FONTS = Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf"  # type: ignore[arg-type, union-attr]
USUAL_FONT, BOLD_FONT = str(_FONTS / "DejaVuSans.ttf"), str(_FONTS / "DejaVuSans-Bold.ttf")


def svg(sketch: Sketch, description: str) -> Markup:
    size, marks = f"{sketch.width:.0f} {sketch.height:.0f}", "".join(map(_element, sketch.marks))
    return Markup(
        f'<svg viewBox="0 0 {size}" role="img" aria-label="{escape(description)}">{marks}</svg>'
    )


def _element(mark: Mark) -> str:
    if isinstance(mark, Line | Area):
        points = " ".join(f"{x:.1f} {y:.1f}" for x, y in mark.points)
        if isinstance(mark, Area):
            return f'<polygon points="{points}" fill="{mark.colour}" opacity="{mark.opacity}"/>'
        stroke = f'stroke="{mark.colour}" stroke-width="{mark.width:.3g}"'
        dashes = ' stroke-dasharray="{} {}"'.format(*mark.dashes) if mark.dashes else ""
        return f'<path d="M{points}" {stroke}{dashes}/>'
    if isinstance(mark, Dot):
        paint = f'fill="#fff" stroke="{mark.colour}"' if mark.is_hollow else f'fill="{mark.colour}"'
        return f'<circle cx="{mark.x:.1f}" cy="{mark.y:.1f}" r="{mark.radius}" {paint}/>'
    weight = ' font-weight="700"' if mark.is_bold else ""
    return (
        f'<text x="{mark.x:.1f}" y="{mark.y + 0.35 * mark.size:.1f}" text-anchor="{mark.anchor}" '
        f'fill="{mark.colour}" font-size="{mark.size}"{weight}>{escape(mark.text)}</text>'
    )


def png(sketch: Sketch, font_for: Callable[[str], str | None]) -> bytes:
    """The sketch as a PNG image.

    font_for: the file of a font for a text that the usual one cannot show, or else None.
    """
    shapes = [mark for mark in sketch.marks if isinstance(mark, Line | Area)]
    # Pillow draws lines with hard edges, so curves are drawn too large and then shrunk.
    oversampling = 2 if any(len(shape.points) > 4 for shape in shapes) else 1
    width, height = (oversampling * round(SCALE * side) for side in (sketch.width, sketch.height))
    image, scale = Image.new("RGB", (width, height), "white"), SCALE * oversampling
    pen = ImageDraw.Draw(image, "RGBA")
    for shape in shapes:
        for stroke in _strokes(shape):
            points = [(round(scale * x), round(scale * y)) for x, y in stroke]
            if isinstance(shape, Area):
                pen.polygon(points, f"{shape.colour}{round(255 * shape.opacity):02x}")
            else:
                pen.line(points, shape.colour, round(scale * shape.width))
    if oversampling > 1:
        image = image.reduce(oversampling)
    for mark in sketch.marks:
        if isinstance(mark, Dot):
            _stamp(image, mark, mark.colour, _disc(SCALE * (mark.radius + 0.6)))
            if mark.is_hollow:
                _stamp(image, mark, "white", _disc(SCALE * (mark.radius - 0.6)))
        elif isinstance(mark, Label):
            font = font_for(mark.text) or (BOLD_FONT if mark.is_bold else USUAL_FONT)
            ink = _lettering(mark.text, font, SCALE * mark.size, mark.anchor)
            _stamp(image, mark, mark.colour, ink)
    return encoded(ImageOps.expand(image, BORDER, "white"))


def encoded(image: Image.Image) -> bytes:
    """As PNG, lightly compressed, which takes half the time."""
    file = io.BytesIO()
    image.save(file, "png", compress_level=1)
    return file.getvalue()


def _strokes(shape: Line | Area) -> list[Sequence[Sequence[float]]]:
    """The shape's points, or the ends of each of its dashes, which Pillow does not draw itself."""
    if isinstance(shape, Area) or not shape.dashes:
        return [shape.points]
    points = np.array(shape.points)
    along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    ends = np.arange(0, along[-1], sum(shape.dashes))[:, None] + [0, shape.dashes[0]]
    return np.stack([np.interp(ends, along, each) for each in points.T], axis=-1).tolist()


def _stamp(image: Image.Image, mark: Dot | Label, colour: str, ink: Ink) -> None:
    mask, left, top = ink
    image.paste(colour, (round(SCALE * mark.x) + left, round(SCALE * mark.y) + top), mask)


@lru_cache(maxsize=32)
def _disc(radius: float) -> Ink:
    reach = math.ceil(radius)
    distances = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1])
    cover = 255 * (radius + 0.5 - distances).clip(0, 1)
    return Image.fromarray(cover.astype(np.uint8)), -reach, -reach


@lru_cache(maxsize=2048)
def _lettering(text: str, font: str, size: float, anchor: str) -> Ink:
    face, point = _face(font, size), {"start": "lm", "middle": "mm", "end": "rm"}[anchor]
    left, top, right, bottom = map(round, face.getbbox(text, anchor=point))
    ink = Image.new("L", (right - left, bottom - top))
    ImageDraw.Draw(ink).text((-left, -top), text, 255, face, point)
    return ink, left, top


_face = lru_cache(maxsize=32)(ImageFont.truetype)
