"""The steps at which the report's first slider stops."""

import numpy as np

from ...numerics import Floats
from ...results import Result, Step, record_of
from .. import path
from .slider import Slider

MOST_STOPS = 60
#: The ratio of t from one centre to the next.
RATIO = 1.5
#: A move of less than this share of the whole way cannot be seen.
UNSEEN = 0.012
#: If fewer stops than this move the point, the bounds are what there is to watch.
FEWEST_STOPS = 5


class Journey:
    """The central path if it is quick to follow, and otherwise the solve's own steps."""

    def __init__(self, result: Result) -> None:
        steps = _steps(result)
        self.centred = bool(steps) and record_of(steps[0]).is_centre
        self.label = "t" if self.centred else "step"
        is_watched = self.centred or (len(steps) > FEWEST_STOPS and len(result.x) <= 3)
        chosen = _visible(steps) if is_watched else np.arange(len(steps))
        chosen = chosen[np.linspace(0, len(chosen) - 1, min(len(chosen), MOST_STOPS)).round().astype(int)]
        self.steps = [steps[k] for k in chosen]
        self.bounds = path.dual_bounds(result, self.steps)
        #: Where each stop lies on a chart's horizontal axis.
        self.places = np.log10([step.t for step in self.steps]) if self.centred else chosen + 1.0
        #: Whether the last stop is so far off that a chart shows it just after the others, as "end".
        self.skips = (
            is_watched and len(chosen) > 2 and np.ptp(self.places[-2:]) > np.ptp(self.places[:-1]) / 4
        )
        if self.skips:
            self.places[-1] = self.places[-2] + np.ptp(self.places[:-1]) / 6
        self.slider = Slider("", len(self.steps), len(self.steps) // 4)

    @property
    def points(self) -> Floats:
        return np.array([step.x for step in self.steps])


def _steps(result: Result) -> list[Step]:
    if result.status in path.NO_OPTIMUM:
        return []
    centres = path.central_path(result, RATIO) if path.is_quick(result) else []
    return centres or (path.steps_taken(result) if result.trace else [])


def _visible(steps: list[Step]) -> np.ndarray:
    """The first and last steps, and between them those that visibly differ from the one before."""
    views = [np.array([[step.objective, record_of(step).gap] for step in steps])]
    if steps[0].x is not None and len(steps[0].x) <= 3:
        points = np.array([step.x for step in steps])
        if np.ptp(points, axis=0).max() > 1e-4 * np.abs(points).max():
            views.insert(0, points)
    for view in views:
        spans = np.ptp(view, axis=0)
        least, kept = UNSEEN * np.maximum(spans, spans.max() / 10), [0]
        for k in range(1, len(steps) - 1):
            if all((np.abs(view[k] - view[other]) > least).any() for other in (kept[-1], -1)):
                kept.append(k)
        if len(kept) >= FEWEST_STOPS:
            break
    return np.unique([*kept, len(steps) - 1])
