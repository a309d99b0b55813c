"""Solve one problem for many scenarios, here or on an executor."""

import inspect
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from copy import deepcopy
from dataclasses import fields
from typing import Any

from ..driver import Options, check_callback
from ..errors import ModelError
from ..program import Model
from ..results import Result, failure
from .batches import solve_each
from .dispatch import Dispatcher
from .pickling import Job, Scenario, Solve
from .tally import Tally
from .workers import Workers


def sweep(
    solve: Solve,
    model: Model,
    scenarios: Iterable[Scenario],
    executor: Executor | None,
    options: dict[str, Any],
) -> list[Result]:
    """Call `solve`, which solves the model, with the options and each scenario as its `parameters`."""
    if isinstance(scenarios, Mapping) or not isinstance(scenarios, Iterable):
        raise ModelError("scenarios must be a list of dicts, each from parameter to value")
    if executor is not None and not hasattr(executor, "submit"):
        raise ModelError(f"executor is {executor!r}; give a concurrent.futures.Executor, or None")
    _check_options(solve, options)
    job = Job(solve, model, options)
    pending = dict(enumerate(map(_snapshot, scenarios)))
    tally = Tally(len(pending))
    # Ctrl-C ends a sweep as it ends a solve: with what has been found so far.
    with suppress(KeyboardInterrupt), tally:
        if executor is None:
            for position, result in solve_each(job, pending):
                tally.add(position, result)
        else:
            Dispatcher(_workers_of(executor, job), pending, tally).run()
    skipped = "The sweep was interrupted before this scenario was solved."
    return [tally.results[k] if k in tally.results else failure(model, skipped) for k in pending]


def _workers_of(executor: Executor, job: Job) -> Workers:
    if not any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__):
        return Workers(executor, job)
    from .cluster import Cluster

    return Cluster(executor, job)


def _check_options(solve: Solve, options: dict[str, Any]) -> None:
    """A bad option is the caller's mistake, and not that of every scenario."""
    arguments = inspect.signature(solve).bind(**options)
    arguments.apply_defaults()
    Options.checked(**{field.name: arguments.arguments[field.name] for field in fields(Options)})
    check_callback(options.get("callback"))


def _snapshot(scenario: Any) -> Any:
    """The values as they are now, since the caller may go on to change the same dict or arrays."""
    with suppress(Exception):  # whatever cannot be copied will fail on its own
        return {key: deepcopy(value) for key, value in scenario.items()}
    return scenario
