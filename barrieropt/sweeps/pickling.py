"""What a sweep sends to its workers and gets back, if they are in other processes.

A worker gets and unpickles the problem once, and its results come back without it.
"""

import io
import pickle
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any
from uuid import uuid4

from ..program import Model, Status
from ..results import Result, workings

Solve = Callable[..., Result]
Scenario = Mapping[Any, Any]
#: Scenarios by their position in the sweep.
Batch = dict[int, Scenario]
#: A problem of fewer bytes goes with every batch, which is quicker than to ask for it.
SMALL = 100_000


def dumps(thing: object) -> bytes:
    """By pickle. What that cannot name, such as a local class, goes by cloudpickle if it is installed."""
    try:
        return pickle.dumps(thing, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError):
        if not find_spec("cloudpickle"):
            raise
    import cloudpickle

    return cloudpickle.dumps(thing, pickle.HIGHEST_PROTOCOL)


@dataclass
class Job:
    """What every batch needs."""

    solve: Solve
    model: Model
    options: dict[str, Any]
    name: str = field(default_factory=lambda: f"barrieropt-sweep-{uuid4().hex}")
    dumps: Callable[[object], bytes] = dumps

    @cached_property
    def pickled(self) -> bytes:
        """All but the callback, which is left to the executor: Dask can send a lambda, and pickle cannot."""
        return self.dumps(replace(self, options=self.options | {"callback": None}))


class PackedBatch(Batch):
    """If it travels, it goes by `dumps`, since its values may have the problem's labels."""

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (dumps(dict(self)),)


class Parcel:
    """A job on its way to a worker. If it has to be pickled, a large one stays behind unless asked for."""

    def __init__(self, job: Job, with_problem: bool) -> None:
        self._job, self._with_problem = job, with_problem

    def opened(self, fetch: Callable[[str], bytes] | None = None) -> Job | None:
        return self._job

    def __reduce__(self) -> tuple[Any, ...]:
        job = self._job
        pickled = job.pickled if self._with_problem or len(job.pickled) < SMALL else None
        return _ArrivedParcel, (job.name, pickled, job.options.get("callback"))


#: The last two jobs that this process has unpickled, by name.
_jobs: dict[str, Job] = {}
_jobs_lock = threading.Lock()


@dataclass
class _ArrivedParcel:
    name: str
    pickled: bytes | None
    callback: Any

    def opened(self, fetch: Callable[[str], bytes] | None = None) -> Job | None:
        with _jobs_lock:
            if (job := _jobs.pop(self.name, None)) is None:
                if not (pickled := self.pickled or (fetch and fetch(self.name))):
                    return None
                job = pickle.loads(pickled)
            _jobs[self.name] = job
            for name in list(_jobs)[:-2]:
                del _jobs[name]
        return replace(job, options=job.options | {"callback": self.callback})


@dataclass
class Answers:
    """The results for the first scenarios of a batch. If they travel, each is pickled without its model."""

    results: dict[int, Result | bytes]
    is_interrupted: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        detached = {k: r if isinstance(r, bytes) else _detached(r) for k, r in self.results.items()}
        return Answers, (detached, self.is_interrupted)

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
