"""Refits whose parameters mean what those of the first fit do.

A mixture of like components has a peak for each way of numbering them. A search for the highest
would find any of these, and an interval for one component would span the others too. So such a
refit climbs from the first fit's estimates (McLachlan and Peel, 2000).
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from sksurvdist.families.natural import chart
from sksurvdist.fitting import Dataset, Fit, Specification, fit_dataset
from sksurvdist.fitting.ascent import Ascent
from sksurvdist.fitting.diagnosis import diagnose
from sksurvdist.fitting.likelihood import log_jacobian
from sksurvdist.fitting.objective import Objective, Problem
from sksurvdist.fitting.solver import Status


def _has_like_components(family: Any) -> bool:
    while hasattr(family, "base"):
        family = family.base
    names = [component.name for component in getattr(family, "components", ())]
    return len(set(names)) < len(names)


@np.errstate(all="ignore")
def _climb_from(fit: Fit, spec: Specification, data: Dataset) -> Fit:
    family = chart(spec.family.adapt(data.sample), spec.fixed, spec.features)
    problem, p = Problem(spec, data), len(family.names)
    values = [np.float64(spec.fixed.get(*pair)) for pair in zip(family.names, fit.estimates())]
    stretch = (data.scaling.span / fit.scaling.span)[1:-1][problem.columns]
    x = np.append(family.coordinates(values), fit.x[p:] * stretch)
    holds = {**spec.holds, **{i: x[i] for i in map(family.index, spec.fixed)}}
    objective = Objective(problem, family, spec.features, holds)
    peak = Ascent(objective, -np.inf, False).run(x)
    if peak is None or peak.status is Status.REJECTED:
        raise ValueError("A component of the mixture collapsed. Use fewer components.")
    return replace(
        fit,
        spec=spec,
        family=family,
        x=peak.x,
        scaling=data.scaling,
        log_likelihood=peak.value + objective.penalty(peak.x) + log_jacobian(data.store),
        **diagnose(objective, peak)._asdict(),
    )


def refit(fit: Fit, spec: Specification, data: Dataset) -> Fit:
    """Fit a model again, to other data or with more held. Raises `ValueError` if it has no fit."""
    if fit.boundary is None and _has_like_components(fit.family):
        return _climb_from(fit, spec, data)
    return fit_dataset(spec, data)
