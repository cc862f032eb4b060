"""The setting `fixed`, sorted into the family's parameters and the covariates' coefficients."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real

from sksurvdist.fitting import Specification
from sksurvdist.targets import Features, column_positions
from sksurvdist.targets.columns import listed_columns

#: An offset is named as in R's formulas. A ``ColumnTransformer`` puts its step's name in front.
_OFFSET = re.compile(r"(\w+__)*offset\(.+\)")


def find_offsets(names: Sequence[str] | None) -> list[int]:
    """Return the positions of the columns whose names say that they add to log life."""
    return [j for j, name in enumerate(names or ()) if _OFFSET.fullmatch(name)]


def with_fixed(
    spec: Specification, fixed: Mapping[str | int, float], features: Features
) -> Specification:
    """Return the model with these values, each keyed as in ``summary()`` or by column position."""
    offsets = dict.fromkeys(find_offsets(spec.labels), 1.0)
    if not (fixed or offsets):
        return spec
    names = spec.family.names
    labels = spec.coefficient_labels(features.values.shape[1])
    parameters: dict[str, float] = {}
    coefficients: dict[int, float] = {}
    for key, given in fixed.items():
        if key in names:
            parameters[str(key)] = given
            continue
        if isinstance(key, Integral):
            (number,) = column_positions(features, key, "fixed")
        elif key in labels:
            number = labels.index(str(key))
        else:
            raise ValueError(_unknown(key, spec, labels))
        if not isinstance(given, Real) or isinstance(given, bool):
            raise TypeError(f"The coefficient of {key!r} in fixed must be a number, got {given!r}.")
        if not math.isfinite(given):
            raise ValueError(f"The coefficient of {key!r} in fixed must be finite, got {given!r}.")
        if number in coefficients:
            raise ValueError(f"fixed has the coefficient of {labels[number]!r} twice. Keep one.")
        coefficients[number] = float(given)
    if spec.effect != "aft" and (unset := offsets.keys() - coefficients.keys()):
        raise ValueError(
            f"By its name, {labels[min(unset)]!r} is an offset to log life, which needs "
            f"effect='aft'; got {spec.effect!r}. Use that effect, or give the coefficient in "
            "fixed. In LifeStress, 'arrhenius' needs no offset, unlike 'eyring'."
        )
    return replace(spec, fixed=parameters, fixed_coefficients=offsets | coefficients)


def _unknown(key: object, spec: Specification, labels: list[str]) -> str:
    family = spec.family
    text = (
        f"Unknown parameter {key!r} in fixed. Those of {family.name} are {', '.join(family.names)}"
    )
    if not labels:
        return f"{text}, and X has no columns whose coefficient could be fixed."
    text += f", and the coefficients are {listed_columns(labels, str(key))}."
    if spec.labels is None:
        text += (
            " X has no column names: give positions, or pass a DataFrame; in a Pipeline, call "
            "set_output(transform='pandas')."
        )
    return text
