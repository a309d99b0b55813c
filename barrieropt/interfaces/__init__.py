"""Other ways in: `main` is the command line, which also answers AMPL, and a folder each for SciPy and CVXPY."""

from .command_line import main
