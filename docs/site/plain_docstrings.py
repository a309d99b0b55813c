"""A Sphinx extension for docstrings in plain text, whose only markup is `code`."""

import re


def escape(app, what, name, documented, options, lines):
    """Keep reStructuredText from reading |u| as a substitution, or a star as emphasis."""
    pieces = re.split(r"(`[^`]*`)", "\n".join(lines))
    pieces[::2] = [re.sub(r"([|*_])", r"\\\1", prose) for prose in pieces[::2]]
    lines[:] = "".join(pieces).split("\n")


def setup(app):
    app.connect("autodoc-process-docstring", escape)
    return {"parallel_read_safe": True}
