"""The report's sliders.

Every stop is worked out beforehand, as a dict from an element's id to its text or, for an SVG path, its
outline. The page is written at one stop, and the script only swaps in another.
"""

import json
from collections.abc import Iterable

from ..tables import figure
from .svg import Chart


class Slider:
    """The `prefix` goes before the id of the slider and of everything that follows it."""

    def __init__(self, prefix: str, count: int, opening: int) -> None:
        self._prefix, self._opening = prefix, opening
        self._stops: list[dict[str, str]] = [{} for _ in range(count)]
        self._readings: list[str] = []

    def follow(self, name: str, values: Iterable[str]) -> tuple[str, str]:
        """Give an element a value at each stop. Return its id, and the value that the page opens with."""
        identity = self._prefix + name
        for stop, value in zip(self._stops, values):
            stop[identity] = value
        return identity, self._stops[self._opening][identity]

    def number(self, name: str, values: Iterable[float | None], digits: int = 7) -> str:
        return '<span id="{}">{}</span>'.format(*self.follow(name, (figure(one, digits) for one in values)))

    def read_out(self, term: str, name: str, values: Iterable[float | None], digits: int = 7) -> None:
        """Add a number to those under the slider. The first is the slider's own value."""
        self._readings.append(f"<div><dt>{term}</dt><dd>{self.number(name, values, digits)}</dd></div>")

    def draw(self, chart: Chart, style: str, name: str, outlines: Iterable[str]) -> None:
        identity, outline = self.follow(name, outlines)
        chart.draw(style, outline, identity)

    def html(self, label: str) -> str:
        """Call it last, once every element follows the slider."""
        stops = json.dumps(self._stops, separators=(",", ":")).replace("<", "\\u003c")
        return (
            f'<div class="controls"><label>{label} <input id="{self._prefix}slider" type="range" min="0" '
            f'max="{len(self._stops) - 1}" value="{self._opening}" autocomplete="off" disabled></label>'
            f'<dl>{"".join(self._readings)}</dl><script type="application/json">{stops}</script></div>'
        )
