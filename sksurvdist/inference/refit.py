"""Refits whose parameters mean what those of the first fit do.

A mixture of like components has a local maximum for each way of numbering them. A search for the
highest would find any of these, and an interval for one component would span the others too. So
such a refit starts from the first fit's estimates (McLachlan and Peel, 2000).
"""

from __future__ import annotations

from sksurvdist.families.base.family import Family
from sksurvdist.fitting import Dataset, Fit, Specification, fit_dataset
from sksurvdist.fitting.optimize.search import RoughFits


def has_like_components(family: Family) -> bool:
    """Return whether two of a mixture's components could change places."""
    names = family.mixed_names()
    return len(set(names)) < len(names)


def refit(fit: Fit, spec: Specification, data: Dataset, kept: RoughFits | None = None) -> Fit:
    """Fit a model again, to other data or with more held. Raises `ValueError` if it has no fit."""
    follow = fit.boundary is None and has_like_components(fit.family)
    return fit_dataset(spec, data, fit if follow else None, kept)
