"""Results and problems as text and for notebooks. `plots` and `report` draw them, and load matplotlib."""

from .console import SHOWN, Progress, summary
from .notebook import problem_latex, problem_text, result_html
from .what_if import html_of, text_of
