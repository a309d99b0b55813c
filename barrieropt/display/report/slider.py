"""The report's slider.

Every stop is worked out beforehand, as a dict from an element's id to its text or, for an SVG path, its
outline. The page is written at one stop, and the script only swaps in another.
"""

import json
from collections.abc import Iterable

import numpy as np

from ...numerics import Floats
from ...results import Step, record_of
from ..tables import figure
from .svg import Chart

MOST_STOPS = 60


class Slider:
    """Has a stop for each step, or for evenly chosen ones if they are many."""

    def __init__(self, steps: list[Step]) -> None:
        chosen = np.unique(np.linspace(0, len(steps) - 1, min(len(steps), MOST_STOPS)).round()).astype(int)
        self.steps = [steps[k] for k in chosen]
        self.centred = bool(steps) and record_of(steps[0]).is_centre
        self.label = "t" if self.centred else "step"
        #: Where each stop lies on a chart's horizontal axis.
        self.places = np.log10([step.t for step in self.steps]) if self.centred else chosen + 1.0
        self._stops: list[dict[str, str]] = [{} for _ in self.steps]
        self._opening = min(1, len(self.steps) - 1)

    @property
    def points(self) -> Floats:
        return np.array([step.x for step in self.steps])

    def follow(self, identity: str, values: Iterable[str]) -> str:
        """Give an element a value at each stop, and return the one that the page opens with."""
        for stop, value in zip(self._stops, values):
            stop[identity] = value
        return self._stops[self._opening][identity]

    def number(self, identity: str, values: Iterable[float | None], digits: int = 7) -> str:
        opening = self.follow(identity, (figure(value, digits) for value in values))
        return f'<span id="{identity}">{opening}</span>'

    def draw(self, chart: Chart, style: str, identity: str, outlines: Iterable[str]) -> None:
        chart.draw(style, self.follow(identity, outlines), identity)

    def control(self) -> str:
        return (
            f'<label>{self.label} <input id="slider" type="range" min="0" max="{len(self._stops) - 1}" '
            f'value="{self._opening}" autocomplete="off" disabled></label>'
        )

    def data(self) -> str:
        """The stops for the script. Call it last, once every element follows the slider."""
        stops = json.dumps(self._stops, separators=(",", ":")).replace("<", "\\u003c")
        return f'<script type="application/json" id="stops">{stops}</script>'
