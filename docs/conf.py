"""Sphinx's settings for the manual. `make docs` builds it in build/docs, and needs no network."""

import sys
from pathlib import Path

sys.path[:0] = [str(Path(__file__).parent / "site"), str(Path(__file__).parents[1])]

from barrieropt.version import __version__  # noqa: E402

project = html_title = "barrieropt"
author = "The barrieropt developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "plain_docstrings", "mathml"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

smartquotes = False  # the docstrings quote strings that readers will copy
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # NumPy's aliases unfold into lines of unions, so the pages list the arguments
maximum_signature_line_length = 200
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_show_search_summary = False  # browsers cannot fetch the summaries from a folder
html_show_copyright = html_copy_source = False
