"""The stored format: a fit as plain data under stated keys, which docs/storage.md describes.

Only this module knows which attribute a key stands for, so private classes are free to change. A
change to existing keys, or to the coordinates of a family, needs a new `FORMAT` and a migration.
tests/data holds pickles of every format.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from sksurvdist.families.base.family import Family
from sksurvdist.fitting import Fit, Specification
from sksurvdist.fitting.data.tables import Scaling
from sksurvdist.numerics.arrays import Floats

FORMAT = 2

#: Stored data, whose types depend on the key.
Record: TypeAlias = dict[str, Any]

# The schema. Each table gives, for a stored key, the attribute that it stands for today.
_MODEL = {
    "family": "family",
    "effect": "effect",
    "fixed_parameters": "fixed",
    "fixed_coordinates": "fixed_by_index",
    "fixed_coefficients": "fixed_coefficients",
    "parameter_features": "features",
    "feature_names": "labels",
    "alpha": "alpha",
    "l1_ratio": "l1_ratio",
    "tol": "tol",
    "max_iter": "max_iter",
}
_ESTIMATE = {
    "family": "family",
    "coordinates": "x",
    "covariance": "covariance",
    "estimable": "estimable",
    "redundant": "redundant",
    "log_likelihood": "log_likelihood",
    "degrees_of_freedom": "n_parameters",
    "total_weight": "weight",
    "failure_weight": "n_failures",
    "first_time": "first_time",
    "boundary": "boundary",
    "regular": "regular",
    "converged": "converged",
    "n_iter": "n_iter",
}
#: Stored only for a fit under a study design.
_DESIGN = {"fields": "designs", "cluster_labels": "cluster_labels", "frailties": "frailties"}
#: Stored beside those, but only where the fit has them.
_DESIGN_IF_ANY = {
    "n_clusters": "n_clusters",
    "zero_variance_error": "zero_variance_error",
    "row_weight": "n_rows",
}
#: The constants of the built-in families. Each family has the first two and a few of the others.
_CONSTANTS = {
    "log_time_mean": "centre",
    "log_time_std": "spread",
    "base": "base",
    "components": "components",
    "gamma_frailty": "frailty",
    "frailty_distribution": "distribution",
    "threshold": "threshold",
    "log_first_failure": "first",
    "log_second_failure": "second",
    "has_intervals": "has_intervals",
    "reference_time": "pivot",
    "log_knots": "knots",
    "n_knots": "n_knots",
    "log_odds_scale": "odds",
    "probit_scale": "probit",
    "time_varying": "time_varying",
    "log_breakpoints": "breaks",
    "n_pieces": "n_pieces",
}


def _built_in(kind: type[Family] = Family) -> dict[str, type[Family]]:
    found = {kind.__name__: kind} if kind.__module__.startswith("sksurvdist.") else {}
    for subclass in kind.__subclasses__():
        found |= _built_in(subclass)
    return found


def _own_fields(kind: type[Family]) -> list[str]:
    """Return the fields that a user declared. Their names are the user's to keep."""
    ours = next(base for base in kind.__mro__ if base.__module__.startswith("sksurvdist."))
    inherited = {field.name for field in fields(ours)}
    return [field.name for field in fields(kind) if field.init and field.name not in inherited]


def _plain(item: object) -> object:
    if isinstance(item, Family):
        kind, own = type(item), _own_fields(type(item))
        declared = {field.name for field in fields(kind)}.difference(own)
        return {
            # A user's class is stored as pickle stores any class.
            "family": kind.__name__ if kind.__module__.startswith("sksurvdist.") else kind,
            "constants": _write(item, {k: a for k, a in _CONSTANTS.items() if a in declared}),
            "own_fields": _write(item, {name: name for name in own}),
        }
    if type(item) is tuple:
        return tuple(map(_plain, item))
    return item.item() if isinstance(item, np.generic) else item


def _restored(item: object) -> object:
    if isinstance(item, dict) and item.keys() == {"family", "constants", "own_fields"}:
        kind = _built_in()[item["family"]] if isinstance(item["family"], str) else item["family"]
        own: Record = {name: _restored(part) for name, part in item["own_fields"].items()}
        return kind(**_read(item["constants"], _CONSTANTS), **own)
    return tuple(map(_restored, item)) if type(item) is tuple else item


def _write(instance: object, schema: dict[str, str]) -> Record:
    return {key: _plain(getattr(instance, name)) for key, name in schema.items()}


def _read(record: Record, schema: dict[str, str]) -> Record:
    return {schema[key]: _restored(part) for key, part in record.items()}


def dump(fit: Fit) -> Record:
    """Return the fit as dictionaries, tuples, numbers, strings and arrays."""
    present = {key: name for key, name in _DESIGN_IF_ANY.items() if getattr(fit, name) is not None}
    return {
        "model": _write(fit.spec, _MODEL),
        "estimate": _write(fit, _ESTIMATE),
        "standardisation": _standardisation(fit.scaling.mean, fit.scaling.span),
    } | ({"design": _write(fit, _DESIGN | present)} if fit.designs else {})


def _standardisation(offsets: Floats, divisors: Floats) -> Record:
    # The first entries belong to the intercept, and are always 0 and 1.
    return {"offsets": offsets[1:], "divisors": divisors[1:]}


def load(stored: Record, number: int) -> Fit:
    """Return the fit that was stored in format `number`."""
    for earlier in range(number, FORMAT):
        stored = _MIGRATIONS[earlier](stored)
    offsets, divisors = (stored["standardisation"][key] for key in ("offsets", "divisors"))
    return Fit(
        spec=Specification(**_read(stored["model"], _MODEL)),
        scaling=Scaling(np.append(0.0, offsets), np.append(1.0, divisors)),
        notes=[],
        **_read(stored["estimate"], _ESTIMATE),
        **_read(stored.get("design", {}), _DESIGN | _DESIGN_IF_ANY),
    )


def check_format(number: int) -> None:
    """Refuse a model that a later release stored."""
    if number > FORMAT:
        raise ValueError(
            f"This model was stored in format {number}, and this release of sksurvdist reads "
            f"formats up to {FORMAT}. Upgrade sksurvdist."
        )


#: The keys of format 1 that format 2 renames. These are stored text and not attributes: they stay
#: as they are when an attribute is renamed.
_RENAMED_IN_2 = {
    "fixed": "fixed_parameters",
    "holds": "fixed_coordinates",
    "features": "parameter_features",
    "labels": "feature_names",
    "x": "coordinates",
    "n_parameters": "degrees_of_freedom",
    "weight": "total_weight",
    "centre": "log_time_mean",
    "spread": "log_time_std",
    "frailty": "gamma_frailty",
    "first": "log_first_failure",
    "second": "log_second_failure",
    "pivot": "reference_time",
    "knots": "log_knots",
    "odds": "log_odds_scale",
    "breaks": "log_breakpoints",
}


def _from_format_1(stored: Record) -> Record:
    def renamed(record: Record, *omitted: str) -> Record:
        kept = (key for key in record if key not in omitted)
        return {_RENAMED_IN_2.get(key, key): converted(record[key]) for key in kept}

    def converted(item: object) -> object:
        if isinstance(item, dict) and item.keys() == {"family", "fields"}:
            kind, given = item["family"], item["fields"]
            own = [] if isinstance(kind, str) else _own_fields(kind)
            added = (
                {"probit_scale": False, "time_varying": False} if kind == "RoystonParmar" else {}
            )
            return {
                "family": kind,
                # The smoothing of a likelihood is zero in every finished fit.
                "constants": renamed(given, "blur", *own) | added,
                "own_fields": {name: converted(given[name]) for name in own if name in given},
            }
        return tuple(map(converted, item)) if type(item) is tuple else item

    return {
        "model": renamed(stored["spec"]) | {"fixed_coefficients": {}},
        "estimate": renamed(stored, "spec", "scaling") | {"failure_weight": None},
        "standardisation": _standardisation(*stored["scaling"]),
    }


#: For each earlier format, the function that turns it into the next.
_MIGRATIONS: dict[int, Callable[[Record], Record]] = {1: _from_format_1}
