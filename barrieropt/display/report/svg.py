"""A chart as inline SVG. Its looks come from the report's style sheet, by class."""

from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from ...numerics import Floats
from ...text import shortened

WIDTH, HEIGHT = 480, 380
LEFT, RIGHT, TOP, BOTTOM = 78, 466, 10, 332
#: The outline that stands for a class in a legend, if it is not a line.
_SAMPLES = {"region": "M0 0H28V12H0Z", "centre": "M14 6h0", "optimum": "M14 6h0"}


class Chart:
    """`window` holds the lowest and the highest corner. A logarithmic axis takes exponents of ten."""

    def __init__(
        self, key: str, window: Any, names: tuple[str, str], logarithmic: tuple[bool, bool] = (False, False)
    ) -> None:
        low, high = np.array(window, float)
        flat = high - low <= 1e-12 * np.abs(high)
        margin = np.where(flat, np.maximum(np.abs(high), 1.0) / 10, 0.0)
        self._low, self._high = low - margin, high + margin
        self._key, self._names, self._logarithmic = key, names, logarithmic
        self._parts: list[str] = []

    def pixels(self, points: Any) -> Floats:
        unit = np.clip((np.asarray(points, float) - self._low) / (self._high - self._low), -50, 50)
        return np.round((LEFT, BOTTOM) + unit * (RIGHT - LEFT, TOP - BOTTOM), 1)

    def outline(self, lines: Iterable[Any]) -> str:
        """Path data for these polylines, less their NaNs and whatever is too fine to see."""
        pieces = []
        for line in filter(len, lines):
            path = Path(self.pixels(line))
            path.simplify_threshold = 0.25
            for (x, y), code in path.iter_segments(simplify=True):
                pieces.append(f"{'M' if code == Path.MOVETO else 'L'}{x:g} {y:g}")
        return "".join(pieces)

    def draw(self, style: str, outline: str, identity: str = "") -> None:
        """A path with an identity is one that the slider redraws."""
        self._parts.append(f'<path {identity and f"id={identity!r} "}class="{style}" d="{outline}"/>')

    def dots(self, points: Any) -> str:
        """Path data for round dots, which a round line cap makes of strokes without length."""
        return "".join(f"M{x:g} {y:g}h0" for x, y in self.pixels(points) if np.isfinite(x + y))

    def cursor(self, x: float) -> str:
        return self.outline([[(x, self._low[1]), (x, self._high[1])]])

    def label(self, point: Any, text: str) -> None:
        x, y = self.pixels(point)
        self._parts.append(f'<text class="label" x="{x}" y="{y + 4}">{escape(shortened(text, 24))}</text>')

    def html(self, description: str, legend: dict[str, str]) -> str:
        """`legend` goes from a class to its meaning."""
        frame = f'x="{LEFT}" y="{TOP}" width="{RIGHT - LEFT}" height="{BOTTOM - TOP}"'
        x_name, y_name = (escape(shortened(name)) for name in self._names)
        keys = "".join(
            f'<span><svg viewBox="0 0 28 12" aria-hidden="true">'
            f'<path class="{style}" d="{_SAMPLES.get(style, "M0 6H28")}"/></svg>{meaning}</span>'
            for style, meaning in legend.items()
        )
        return (
            f'<figure><svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{description}">'
            f'<clipPath id="{self._key}-clip"><rect {frame}/></clipPath>'
            f'<g clip-path="url(#{self._key}-clip)">{"".join(self._parts)}</g>'
            f'<rect class="frame" {frame}/>{self._ticks(0)}{self._ticks(1)}'
            f'<text x="{(LEFT + RIGHT) / 2}" y="{HEIGHT - 6}">{x_name}</text>'
            f'<text transform="translate(13 {(TOP + BOTTOM) / 2}) rotate(-90)">{y_name}</text>'
            f"</svg><figcaption>{keys}</figcaption></figure>"
        )

    def _ticks(self, axis: int) -> str:
        low, high, logarithmic = self._low[axis], self._high[axis], self._logarithmic[axis]
        values = np.array(MaxNLocator(6, steps=[1, 2, 5, 10], integer=logarithmic).tick_values(low, high))
        marks = []
        for value in values[(low <= values) & (values <= high)]:
            x, y = self.pixels([value, value])
            rounded = 0 if abs(value) < 1e-9 * (high - low) else value
            text = f"{10**value:.3g}" if logarithmic else f"{rounded:.5g}"
            text = text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")
            if axis:
                marks.append(
                    f'<path class="frame" d="M{LEFT} {y}h-4"/>'
                    f'<text class="end" x="{LEFT - 7}" y="{y + 5}">{text}</text>'
                )
            else:
                marks.append(
                    f'<path class="frame" d="M{x} {BOTTOM}v4"/><text x="{x}" y="{BOTTOM + 20}">{text}</text>'
                )
        return "".join(marks)
