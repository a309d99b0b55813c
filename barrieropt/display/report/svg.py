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
#: The width and height of the frame.
SHAPE = (RIGHT - LEFT, BOTTOM - TOP)
#: The length of an arrow's head, in pixels.
HEAD = 9.0
#: From a class of the style sheet to its meaning.
Legend = dict[str, str]
#: The outline that stands for a class in a legend, if it is not a line.
_SAMPLES = dict.fromkeys(("region", "allowed"), "M0 0H28V12H0Z") | dict.fromkeys(
    ("centre", "optimum"), "M14 6h0"
)


class Chart:
    """`window` holds the lowest and the highest corner. A logarithmic axis takes exponents of ten.

    Without the `names` of its axes, the chart has no frame.
    """

    def __init__(
        self,
        key: str,
        window: Any,
        names: tuple[str, str] | None,
        logarithmic: tuple[bool, bool] = (False, False),
    ) -> None:
        low, high = np.array(window, float)
        flat = high - low <= 1e-12 * np.abs(high)
        margin = np.where(flat, np.maximum(np.abs(high), 1.0) / 10, 0.0)
        self._low, self._high = low - margin, high + margin
        self._key, self._names, self._logarithmic = key, names, logarithmic
        self._parts: list[str] = []
        self._break: tuple[float, float] | None = None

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

    def arrows(self, origin: Any, tips: Any) -> str:
        (a, b), pieces = self.pixels(origin), []
        for x, y in self.pixels(tips):
            back = complex(a - x, b - y)
            if length := abs(back):
                left, right = (back * min(HEAD / length, 0.5) * np.exp(turn) for turn in (0.4j, -0.4j))
                pieces.append(f"M{a:g} {b:g}L{x:g} {y:g}")
                pieces += [f"M{x:g} {y:g}l{barb.real:.1f} {barb.imag:.1f}" for barb in (left, right)]
        return "".join(pieces)

    def break_axis(self, last: float, end: float) -> None:
        """The horizontal axis is true up to `last`, and then jumps to the `end`."""
        self._break = last, end

    def cursor(self, x: float) -> str:
        return self.outline([[(x, self._low[1]), (x, self._high[1])]])

    def label(self, point: Any, text: str) -> None:
        x, y = self.pixels(point)
        self._parts.append(f'<text class="label" x="{x}" y="{y + 4}">{escape(shortened(text, 24))}</text>')

    def html(self, description: str, legend: Legend) -> str:
        """The meanings in the legend are HTML."""
        keys = "".join(
            f'<span><svg viewBox="0 0 28 12" aria-hidden="true">'
            f'<path class="{style}" d="{_SAMPLES.get(style, "M0 6H28")}"/></svg>{meaning}</span>'
            for style, meaning in legend.items()
        )
        frame, body = f'x="{LEFT}" y="{TOP}" width="{SHAPE[0]}" height="{SHAPE[1]}"', "".join(self._parts)
        if self._names:
            x_name, y_name = (escape(shortened(name)) for name in self._names)
            body = (
                f'<clipPath id="{self._key}-clip"><rect {frame}/></clipPath>'
                f'<g clip-path="url(#{self._key}-clip)">{body}</g>'
                f'<rect class="frame" {frame}/>{self._ticks(0)}{self._ticks(1)}'
                f'<text x="{(LEFT + RIGHT) / 2}" y="{HEIGHT - 6}">{x_name}</text>'
                f'<text transform="translate(13 {(TOP + BOTTOM) / 2}) rotate(-90)">{y_name}</text>'
            )
        box = f"0 0 {WIDTH} {HEIGHT}" if self._names else f"{LEFT} {TOP} {SHAPE[0]} {SHAPE[1]}"
        return (
            f'<figure><svg viewBox="{box}" role="img" aria-label="{description}">{body}</svg>'
            f"<figcaption>{keys}</figcaption></figure>"
        )

    def _ticks(self, axis: int) -> str:
        low, high, logarithmic = self._low[axis], self._high[axis], self._logarithmic[axis]
        values = np.array(MaxNLocator(6, steps=[1, 2, 5, 10], integer=logarithmic).tick_values(low, high))
        if logarithmic and 0.8 < high - low < 3:  # too few whole decades
            values = np.add.outer(np.arange(np.floor(low), high), np.log10([1, 3])).ravel()
        last, end = (not axis and self._break) or (high, None)
        ticks = {
            value: f"{10**value:.3g}"
            if logarithmic
            else f"{value * (abs(value) > 1e-9 * (high - low)) + 0.0:.5g}"
            for value in values[(low <= values) & (values <= last)]
        }
        marks = []
        for value, text in (ticks if end is None else ticks | {end: "… end"}).items():
            x, y = self.pixels([value, value])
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
