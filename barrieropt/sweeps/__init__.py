"""One problem for many scenarios, here or on an executor. It is handed what to solve."""

from .scenarios import sweep
