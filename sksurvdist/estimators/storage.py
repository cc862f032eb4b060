"""A fit as plain data, so that moving private code never breaks a stored model.

The unknowns are stored in each family's own coordinates, and families by class name. A change to
either needs a new `FORMAT` and a migration in `load`; tests/data holds a pickle of every format.
"""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from sksurvdist.families.base.family import Family
from sksurvdist.fitting import Fit, Specification
from sksurvdist.fitting.data.blocks import Scaling

FORMAT = 1


def _built_in(kind: type[Family] = Family) -> dict[str, type]:
    found = {kind.__name__: kind} if kind.__module__.startswith("sksurvdist.") else {}
    for subclass in kind.__subclasses__():
        found |= _built_in(subclass)
    return found


def _plain(item: Any) -> Any:
    if isinstance(item, Family):
        # A user's own family is public to them, and is stored as pickle stores any class.
        kind = type(item)
        name = kind.__name__ if _built_in().get(kind.__name__) is kind else kind
        return {"family": name, "fields": {k: _plain(v) for k, v in item.__getstate__().items()}}
    if isinstance(item, tuple):
        return tuple(map(_plain, item))
    return item.item() if isinstance(item, np.generic) else item


def _restored(item: Any) -> Any:
    if isinstance(item, dict) and item.keys() == {"family", "fields"}:
        kind = _built_in()[item["family"]] if isinstance(item["family"], str) else item["family"]
        # Format 1 has the smoothing, which is zero in any fitted model, as "blur".
        return kind(**{k: _restored(part) for k, part in item["fields"].items() if k != "blur"})
    return tuple(map(_restored, item)) if isinstance(item, tuple) else item


def _record(instance: Any, *omitted: str) -> dict[str, Any]:
    names = (field.name for field in fields(instance) if field.name not in omitted)
    return {name: _plain(getattr(instance, name)) for name in names}


def dump(fit: Fit) -> dict[str, Any]:
    """Return the fit as dictionaries, tuples, numbers, strings and arrays."""
    return _record(fit, "spec", "notes") | {"spec": _record(fit.spec)}


def check_format(number: int) -> None:
    """Refuse a model that a later release stored."""
    if number > FORMAT:
        raise ValueError(
            f"This model was stored in format {number}, and this release of sksurvdist reads "
            f"formats up to {FORMAT}. Upgrade sksurvdist."
        )


def load(stored: dict[str, Any]) -> Fit:
    """Undo `dump`."""
    parts = {name: _restored(part) for name, part in stored.items()}
    parts["spec"] = Specification(**{k: _restored(v) for k, v in stored["spec"].items()})
    parts["scaling"] = Scaling(*stored["scaling"])
    return Fit(notes=[], **parts)
