"""Other ways in: `main` is the command line, and `scipy` has linprog."""

from .command_line import main
