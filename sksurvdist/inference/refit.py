"""Refits whose parameters mean what those of the first fit do.

A mixture of like components has a peak for each way of numbering them. A search for the highest
would find any of these, and an interval for one component would span the others too. So such a
refit climbs from the first fit's estimates (McLachlan and Peel, 2000).
"""

from __future__ import annotations

from typing import Any

from sksurvdist.fitting import Dataset, Fit, Specification, fit_dataset


def _has_like_components(family: Any) -> bool:
    while hasattr(family, "base"):
        family = family.base
    names = [component.name for component in getattr(family, "components", ())]
    return len(set(names)) < len(names)


def refit(fit: Fit, spec: Specification, data: Dataset) -> Fit:
    """Fit a model again, to other data or with more held. Raises `ValueError` if it has no fit."""
    follow = fit.boundary is None and _has_like_components(fit.family)
    return fit_dataset(spec, data, fit if follow else None)
