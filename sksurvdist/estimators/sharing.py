"""Data in memory, read and prepared once however many families a comparison fits to them.

Each fit takes the same steps as it would alone, so sharing changes no result.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

from sksurvdist.families.base.curves import lazy
from sksurvdist.fitting import Dataset, Specification
from sksurvdist.fitting.data.chunks import split
from sksurvdist.fitting.data.dataset import prepare_chunks
from sksurvdist.fitting.data.store import LocalStore
from sksurvdist.numerics.arrays import Floats
from sksurvdist.targets import Features, Observations, read_data


class Reading:
    """The arguments of ``fit``, and what is made of them when it is first needed."""

    def __init__(self, X: object, y: object, sample_weight: object, shared: bool = False) -> None:
        self.arguments, self._shared = (X, y, sample_weight), shared
        self._prepared: list[Dataset] = []

    @lazy
    def checked(self) -> tuple[Features, Observations]:
        """The covariates and the outcomes."""
        return read_data(*self.arguments)

    @lazy
    def unique_times(self) -> Floats:
        return self.checked[1].unique_times()

    def prepare(self, spec: Specification, pool: Executor | None) -> Dataset:
        """Return the data for one model. Those with threads of their own are not kept."""
        kept = self._prepared if self._shared and pool is None else None
        for data in kept or ():
            if data.suits(spec):
                return data
        features, rows = self.checked
        if pool is not None:
            # The times are sorted in one piece, so one thread starts on them at once.
            pool.submit(lambda: self.unique_times)
        chunks = LocalStore(split(features.values, rows), pool)
        data = prepare_chunks(chunks, features.values.shape[1], spec)
        if kept is not None:
            kept.append(data := replace(data, evaluations={}))
        return data


_current: ContextVar[Reading | None] = ContextVar("shared_reading", default=None)


def read(X: object, y: object, sample_weight: object) -> Reading:
    """Return the shared reading if it is of these very objects, and otherwise a new one."""
    new, shared = Reading(X, y, sample_weight), _current.get()
    same = shared is not None and all(a is b for a, b in zip(shared.arguments, new.arguments))
    return shared if shared and same else new


@contextmanager
def shared_data(X: object, y: object, sample_weight: object) -> Iterator[None]:
    """Let the fits to these objects in this thread share their preparation and their sub-models."""
    token = _current.set(Reading(X, y, sample_weight, shared=True))
    try:
        yield
    finally:
        _current.reset(token)
