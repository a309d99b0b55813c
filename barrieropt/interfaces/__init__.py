"""Other ways in: `main` is the command line, which also answers AMPL. SciPy and CVXPY have a folder each."""

from .command_line import main
