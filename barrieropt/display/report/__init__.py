"""One self-contained HTML page about a result, with a slider along the central path."""

from .page import report
