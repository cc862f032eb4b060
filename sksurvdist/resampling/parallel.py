"""What it takes to send any function or model through any joblib backend."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic, TypeVar

from joblib import wrap_non_picklable_objects

T = TypeVar("T")


@dataclass(frozen=True)
class Portable(Generic[T]):
    """A value that may hold closures, lambdas or classes defined in a notebook.

    The "multiprocessing" backend uses plain pickle, which refuses those. This has cloudpickle store
    the value, and costs nothing where nothing is pickled.
    """

    value: T

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return Portable, (wrap_non_picklable_objects(self.value, keep_wrapper=False),)
