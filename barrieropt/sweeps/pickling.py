"""What a sweep sends to its workers and gets back, if they are in other processes.

A worker unpickles the problem once, and its results come back without it.
"""

import io
import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from ..program import Model, Status
from ..results import Result, workings

Solve = Callable[..., Result]
Scenario = Mapping[Any, Any]
#: Scenarios by their position in the sweep.
Batch = dict[int, Scenario]


@dataclass
class Job:
    """What every batch needs. The problem is pickled once, and unpickled once by each worker."""

    solve: Solve
    model: Model
    options: dict[str, Any]

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps((self.solve, self.model), pickle.HIGHEST_PROTOCOL)

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived_job, (self._pickled, self.options)


def _arrived_job(pickled: bytes, options: dict[str, Any]) -> Job:
    return Job(*_unpickled(pickled), options)


@lru_cache(maxsize=2)
def _unpickled(pickled: bytes) -> tuple[Solve, Model]:
    return pickle.loads(pickled)


@dataclass
class Answers:
    """The results of a batch. If they have to travel, each is pickled without its model."""

    results: dict[int, Result | bytes]

    def __reduce__(self) -> tuple[Any, ...]:
        return Answers, ({k: r if isinstance(r, bytes) else _detached(r) for k, r in self.results.items()},)

    def attached(self, model: Model, batch: Batch) -> dict[int, Result]:
        return {
            k: _attached(r, model, batch[k]) if isinstance(r, bytes) else r for k, r in self.results.items()
        }


def _detached(result: Result) -> bytes:
    class Pickler(pickle.Pickler):
        def persistent_id(self, part: Any) -> str | None:
            return str(result.status) if part is workings(result).model else None

    Pickler(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(result)
    return stream.getvalue()


def _attached(pickled: bytes, model: Model, scenario: Scenario) -> Result:
    deferred = _DeferredModel(model, scenario)

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, status: str) -> Any:
            return model if status == Status.ERROR else deferred

    return Unpickler(io.BytesIO(pickled)).load()


class _DeferredModel:
    """Stands for a scenario's model, and makes it on first use. Making each at once would be serial work."""

    def __init__(self, base: Model, scenario: Scenario) -> None:
        self._base, self._scenario = base, scenario

    @cached_property
    def _made(self) -> Model:
        return self._base.with_parameters(self._scenario)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._made, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:  # isinstance asks for this
        return self._base.__class__

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return _DeferredModel, (self._base, self._scenario)
