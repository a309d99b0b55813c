"""The policy of a solve: which method runs on what, which points go to the check, and what to try next."""

from .conflict import with_least_conflict
from .interior import last_iterates
from .monitor import Record
from .options import METHODS, Options, check_callback
from .solving import solve
