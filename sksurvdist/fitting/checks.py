"""Refusals of settings, and of data for which a given family has no estimate."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from sksurvdist.families.base.family import Family
from sksurvdist.fitting.data.summary import DataSummary
from sksurvdist.fitting.likelihood.layout import Layout
from sksurvdist.numerics.arrays import Mask, any_true
from sksurvdist.targets.observations import describe_design


def check_survival(summary: DataSummary, family: Family) -> None:
    """Refuse outcomes that are best explained by every unit failing at once."""
    if not summary.has_survival:
        raise ValueError(
            f"No finite estimate exists for {family.name}: every row is left-censored, so no unit "
            "is known to have lived for any time under observation, and the likelihood keeps "
            "rising as the lifetimes shrink to zero. Check the lower bounds in y, and include "
            "the units that had not failed when they were inspected."
        )


def _narrows(family: Family) -> bool:
    """Return whether a family, or one that it contains, can shrink to a point."""
    own = len(family.parameters) > 1 and any(p.narrows for p in family.parameters)
    return own or any(_narrows(sub.family) for sub in family.sub_models())


def check_spread(summary: DataSummary, family: Family) -> None:
    """Refuse outcomes that one lifetime explains, for a family that can shrink towards it."""
    if summary.last_alive > summary.first_failure or not _narrows(family):
        return
    if summary.has_intervals:
        cause = f"every row is consistent with one and the same lifetime, {summary.first_failure:g}"
    elif summary.n_failures > 1:
        cause = f"all event times are equal ({summary.first_failure:g}) and no time is later"
    else:
        cause = "the only event is at the last time" + " (1 sample)" * (summary.n_rows == 1)
    raise ValueError(
        f"No finite estimate exists for {family.name}: {cause}, so the likelihood keeps rising as "
        "the distribution narrows to a point. Use Exponential, or fix the shape with fixed={...}."
    )


def check_enough_failures(summary: DataSummary, n_parameters: int, n_coefficients: int) -> None:
    """Refuse a model that has no maximum, if that is for want of events."""
    events = max(summary.failure_weight, summary.n_failures)
    if events < n_parameters + n_coefficients:
        penalty = "penalise the coefficients with alpha > 0, drop columns, " * (n_coefficients > 0)
        raise ValueError(
            f"Too few events: {events:g} for {n_parameters + n_coefficients} parameters "
            f"(n_samples={summary.n_rows}), and these data determine no estimate. To fit them, "
            f"{penalty}choose a smaller family, or fix parameters with fixed={{...}}."
        )


def check_cure(summary: DataSummary, family: Family, fixed: Collection[str]) -> None:
    """Refuse to estimate a cured share from data that hold only those who failed."""
    if family.cured_share and not (summary.has_open_end or family.cured_share in fixed):
        raise ValueError(
            f"{family.name} does not support {describe_design('cutoff')}: the cured never enter "
            "such data, so the likelihood is the same for any share of them. Fit the base alone, "
            "which then describes those who fail."
        )


def check_clusters(count: int, is_fixed: bool) -> None:
    """Refuse a shared frailty without clusters, or an estimate of its variance from one."""
    if count == 0:
        raise ValueError(
            "SharedFrailty needs the field 'cluster' of y, to know which rows share a frailty. "
            "Build y with make_target(time, event, cluster=...); numpy.arange(len(time)) gives "
            "each row a frailty of its own."
        )
    if count == 1 and not is_fixed:
        raise ValueError(
            "All rows are in one cluster, and the variance of a frailty between clusters needs "
            "several. Check the field 'cluster' of y, or fit the base alone."
        )


def check_designs(layout: Layout, designs: Collection[str], changing: Mask) -> None:
    """Refuse a model that has no likelihood under the designs, or with covariates that change."""
    family, fault = layout.family, None
    if "background" in designs:
        if family.starts_late:
            fault = (
                f"{family.name} starts at a threshold, which the first death no longer bounds once "
                "it may be from other causes. Use a family that starts at zero."
            )
        elif family.shared_frailty is not None:
            fault = "it is not built for SharedFrailty. Fit the base alone."
    if fault:
        raise ValueError(f"This model does not support {describe_design('background')}: {fault}")
    if not (layout.accelerated and any_true(changing)):
        return
    if "background" in designs:
        fault = f"they cannot be combined with {describe_design('background')}"
    elif family.starts_late:
        fault = f"the threshold of {family.name} would have to age with the subject"
    for name, columns in layout.features.items():
        if changing[list(columns)].any():
            fault = f"a covariate that changes can only speed up time, and not also act on {name}"
    if fault:
        raise ValueError(
            f"Under effect='aft', this model does not support {describe_design('subject')}: "
            f"{fault}. Use effect='ph'."
        )


def check_names(family: Family, names: Iterable[str], argument: str) -> None:
    """Refuse a name that is not one of the family's parameters."""
    for name in names:
        if name not in family.names:
            raise ValueError(
                f"Unknown parameter {name!r} in {argument}. Those of {family.name} are "
                f"{', '.join(family.names)}."
            )


def check_values(family: Family, values: Mapping[str, ArrayLike], argument: str) -> None:
    """Refuse parameter values that are unknown to the family, or outside their domains."""
    check_names(family, values, argument)
    for name, given in values.items():
        link = family.parameters[family.index(name)].link
        (low, high), (has_low, has_high) = link.domain, link.closed
        x = np.asarray(given)
        if x.dtype.kind not in "fiu":
            raise TypeError(f"{name} in {argument} must be a number, got {given!r}.")
        valid = ((x > low) | (has_low & (x == low))) & ((x < high) | (has_high & (x == high)))
        if not valid.all():
            raise ValueError(
                f"{name} in {argument} must lie in {'(['[has_low]}{low:g}, {high:g}"
                f"{')]'[has_high]}, got {x[~valid][0]}."
            )
