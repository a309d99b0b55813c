"""Results and problems as text and for notebooks. `plots` and `report` draw them, and load matplotlib."""

from .console import SHOWN, Progress, summary
from .notebook import problem_latex, result_html
