"""Other ways in: `main` is the command line, which also answers AMPL, and `scipy` has linprog."""

from .command_line import main
