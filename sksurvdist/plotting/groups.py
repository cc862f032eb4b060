"""Rows in groups, and the fitted curve to set beside a group's data."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from sksurvdist.distribution import LifetimeDistribution
from sksurvdist.estimators.fitted import FittedModel, fitted_model, predict_distribution
from sksurvdist.inference import delta_method
from sksurvdist.inference.population import Population
from sksurvdist.numerics.arrays import Floats, Integers, Matrix
from sksurvdist.numerics.durations import in_days, is_duration
from sksurvdist.plotting.base import COLOURS, check_room, plain
from sksurvdist.plotting.bounds import Bounds, Data
from sksurvdist.plotting.samples import Sample, find_mismatch, mismatch_error, take_sample
from sksurvdist.targets import Observations, gather, read_target
from sksurvdist.targets.conditions import read_conditions
from sksurvdist.targets.outcomes import read_ages
from sksurvdist.targets.tables import column_labels, take_rows, to_pandas

#: A group's curve is an average over at most this many rows, spread evenly over its risks.
_MAX_ROWS = 200
#: Beyond this factor from its estimate, a limit says only that the data do not bound the life.
_FAR_LIMIT = 1e3

Labels: TypeAlias = "np.ndarray | pd.Categorical"


def model_name(model: object) -> str:
    """Return the family of a fitted model, pipeline or search."""
    fitted = fitted_model(model)
    return "Model average" if fitted.is_average else str(fitted.fit.family.name)


def curve_name(model: FittedModel, name: str | None, net: str) -> str:
    """Return the legend's name for a model's curves, with the word for a `net` one."""
    return plain(name or model_name(model) + f" ({net})" * model.is_net)


def _labels(column: Any) -> Labels:
    """Return a column as an array, or as a Categorical, which keeps its categories' order."""
    ordered = isinstance(getattr(column, "dtype", None), pd.CategoricalDtype)
    return pd.Categorical(column) if ordered else np.asarray(column)


def read_column(X: Any, choice: Any, n_rows: int, name: str) -> tuple[Labels, str | None]:
    """Return a column of X by name or position, or the values given, with a name if it has one."""
    if np.ndim(choice):
        values, title = _labels(choice), getattr(choice, "name", None)
    elif choice in (labels := list(column_labels(X) or ())):
        values, title = _labels(X[choice]), choice
    elif isinstance(choice, int | np.integer) and X is not None and 0 <= choice < np.shape(X)[1]:
        if labels:
            return read_column(X, labels[choice], n_rows, name)
        column = (
            X.tocsc()[:, [choice]].toarray() if sparse.issparse(X) else np.asarray(X)[:, choice]
        )
        values, title = column.ravel(), f"x{choice}"
    else:
        raise ValueError(
            f"{name}={choice!r} is no column of X. Give a column's name or position, or one value "
            "for each row."
        )
    if values.shape != (n_rows,):
        raise ValueError(
            f"{name} has shape {values.shape}. Give one value for each of {n_rows} rows."
        )
    return values, None if title is None or title == "" else plain(title)


def _text(value: object, digits: int) -> str:
    """Write a group's value as a reader would, with so many significant digits in a fraction."""
    if pd.isna(value):
        return "missing"
    if is_duration(value):
        days = _text(in_days(value, "groups"), digits)
        return "1 day" if days == "1" else f"{days} days"
    if isinstance(value, np.datetime64 | datetime.datetime):
        return str(pd.Timestamp(value)).removesuffix(" 00:00:00")
    if isinstance(value, float | np.floating):
        # A whole number, such as a lot or a date written 20200101, is a name and keeps its digits.
        return (
            f"{value:.0f}"
            if float(value).is_integer() and abs(float(value)) < 2**53
            else f"{value:.{digits}g}"
        )
    return plain(value) if str(value).strip() else repr(str(value))


def _distinct_texts(levels: list[object]) -> list[str]:
    """Return a different label for each value, since a legend shows each label once."""
    for digits in range(6, 18):  # Seventeen digits tell any two floats apart.
        texts = [_text(value, digits) for value in levels]
        if len(set(texts)) == len(texts):
            return texts
    return [plain(repr(value)) for value in levels]


def _named_codes(values: Labels, title: str | None) -> tuple[Integers, list[str]]:
    codes, levels = pd.factorize(values, sort=True, use_na_sentinel=False)
    # Too many to draw are refused or ignored by the callers, which need only their number.
    texts = _distinct_texts(list(levels)) if len(levels) <= len(COLOURS) else [""] * len(levels)
    return codes, [f"{title} = {text}" if title else text for text in texts]


def name_row(X: object, columns: Iterable[int]) -> str:
    """Return some values of a single row in words, such as "celsius = 40, volts = 5"."""
    return ", ".join(_named_codes(*read_column(X, j, 1, "X"))[1][0] for j in columns)


def _distinct_rows(X: Any, n_rows: int) -> tuple[Integers, list[str]] | None:
    """Return the distinct rows of X as groups, if they are few enough to draw and to name."""
    n_columns = 0 if X is None or np.ndim(X) != 2 else np.shape(X)[1]
    if not 0 < n_columns <= 3:
        return None
    columns = [_named_codes(*read_column(X, j, n_rows, "X")) for j in range(n_columns)]
    columns = [column for column in columns if len(column[1]) > 1]
    if not columns or max(len(names) for _, names in columns) > len(COLOURS):
        return None
    kinds, codes = np.unique([codes for codes, _ in columns], axis=1, return_inverse=True)
    labels = [", ".join(names[k] for k, (_, names) in zip(kind, columns)) for kind in kinds.T]
    return (codes.ravel(), labels) if len(labels) <= len(COLOURS) else None


def split(X: object, rows: Observations, groups: object) -> list[tuple[str, Integers]]:
    """Return each group's label and the numbers of its rows that have weight."""
    numbers = np.flatnonzero(rows.weights > 0)
    if groups is None:
        found = None
    elif isinstance(groups, str) and groups == "auto":
        found = _distinct_rows(take_rows(X, numbers), len(numbers))
    else:
        rows.check_order("groups")
        values, title = read_column(X, groups, len(rows), "groups")
        found = _named_codes(values[numbers], title)
    if found is None:
        return [("", numbers)]
    codes, labels = found
    check_room(len(labels), "groups", "distinct values", "Bin them, as with pandas.qcut.")
    return [(label, numbers[codes == k]) for k, label in enumerate(labels)]


def read_samples(y: object, sample_weight: ArrayLike | None, groups: object) -> list[Sample]:
    """Check data that are plotted without a model, and divide them into groups."""
    y, groups, sample_weight = gather(y, groups, sample_weight)
    rows = read_target(y, sample_weight)
    rows.check_design("A plot of data alone", "subject", "cluster")
    return [take_sample(label, rows, numbers) for label, numbers in split(None, rows, groups)]


@dataclass(frozen=True)
class Group(Sample):
    """Some rows' outcomes, and the model's distribution for a unit drawn from among them.

    Attributes
    ----------
    label, rows, numbers, suspended
        As in `Sample`.
    model : FittedModel
    X : array-like or None
        The rows that stand for the group, as the model takes them.
    shares : ndarray
        Their weights among those alive at `start`.
    start : float
        The earliest entry, on which the data's curves are conditional.
    mismatch : str or None
        The field of `y`, if any, because of which an estimate from the data alone is not drawn.
    """

    model: FittedModel
    X: object
    shares: Floats
    start: float
    mismatch: str | None

    def distribution(self, d: LifetimeDistribution | None = None) -> LifetimeDistribution:
        """Return the distributions of the rows of `X`, conditional on reaching `start`."""
        d = predict_distribution(self.model, self.X) if d is None else d
        return d.given(self.start) if self.start else d

    def average(self, values: Floats) -> Floats:
        """Return the group's mean of what its distributions gave for some times."""
        values = np.atleast_2d(values)
        # Shares sum to one only to rounding, which must not lift a probability above one.
        return np.minimum(self.shares @ values, values.max(axis=0))

    def band(
        self, kind: str, t: Floats, bounds: Bounds, training: Data | None = None
    ) -> tuple[Floats, ...]:
        """Return the group's "survival" or "hazard", with limits unless the level is None."""
        curve: Callable[[LifetimeDistribution], Floats]
        if kind == "survival":
            curve, scale = lambda d: self.average(self.distribution(d).sf(t)), "logit"
        elif len(self.shares) > 1:
            curve, scale = lambda d: Population(self.distribution(d), self.shares).hazard(t), "log"
        else:
            curve, scale = lambda d: d.hazard(t).ravel(), "log"
        if bounds.level is None:
            estimate = curve(predict_distribution(self.model, self.X))
            return estimate, *np.full((2, len(t)), np.nan)
        if len(self.shares) == 1:
            limits = bounds.limits(self.model, self.X, t, kind, training, self.start or None)
            return tuple(map(np.ravel, limits))
        if bounds.method != "delta":
            raise ValueError(
                f"method={bounds.method!r} needs one set of covariates for each line, but the rows "
                "of a group differ. Give groups that separate them, or use=, or method='delta'."
            )
        band = delta_method(
            self.model, self.X, curve, scale=scale, level=bounds.level, side=bounds.side
        )
        return tuple(np.ravel(a) for a in (band.estimate, band.lower, band.upper))

    def lives(self, failed: Floats, bounds: Bounds, training: Data | None = None) -> Floats:
        """Return the times that an axis needs, to show when some shares have failed."""
        d = self.distribution()
        t = np.ravel(d.ppf(failed))
        t = t[(t > 0) & (t < np.inf)]
        if len(t) and len(self.shares) > 1:
            # The quantile of an average lies among those of its rows.
            grid = np.geomspace(t.min(), t.max(), _MAX_ROWS)
            return np.interp(failed, 1.0 - self.average(d.sf(grid)), grid)
        if not len(t) or bounds.level is None:
            return t
        age = self.start or None
        limits = np.ravel(bounds.limits(self.model, self.X, failed, "quantile", training, age))
        return limits[(limits > t.min() / _FAR_LIMIT) & (limits < t.max() * _FAR_LIMIT)]


def _representatives(
    values: Matrix, risk: Floats, weights: Floats, count: int
) -> tuple[Integers, Floats]:
    """Return a few rows that stand for all, and their shares."""
    if not values.shape[1] or not (values.max(axis=0) != values.min(axis=0)).sum():
        return np.array([0]), np.ones(1)
    if len(weights) <= count:
        return np.arange(len(weights)), weights / weights.sum()
    order = np.argsort(risk, kind="stable")
    total = np.cumsum(weights[order])
    picks = order[np.searchsorted(total, np.arange(0.5, count) / count * total[-1])]
    if sparse.issparse(values):
        return picks, np.full(count, 1.0 / count)
    _, first, repeats = np.unique(values[picks], axis=0, return_index=True, return_counts=True)
    return picks[first], repeats / count


def read_groups(
    model: object,
    X: object,
    y: object,
    sample_weight: ArrayLike | None,
    groups: object,
    max_rows: int = _MAX_ROWS,
    *,
    compared_by: str | None = None,
) -> list[Group]:
    """Check the data against a fitted model, and divide them into groups.

    `compared_by` names a plot that must show the data, and so refuses any `Group.mismatch`.
    """
    X, y, groups, sample_weight = gather(X, y, groups, sample_weight)
    fitted = fitted_model(model)
    values, rows = fitted.read_data(X, y, sample_weight)
    parts = split(X, rows, groups)
    mismatch = find_mismatch(fitted, values, rows, [numbers for _, numbers in parts])
    if mismatch and compared_by:
        raise mismatch_error(compared_by, mismatch)
    found = []
    for label, numbers in parts:
        sample = take_sample(label, rows, numbers)
        own, part = sample.rows, values[sample.numbers]
        start, weights = float(own.entries.min()), own.weights
        if mismatch == "subject":
            start = float(rows.entries[rows.weights > 0].min())
        elif own.entry is not None and values.shape[1]:
            # A late entrant also stands for those like it that failed before they could enter.
            log_sf = fitted.distribution(part).paired.logsf
            with np.errstate(invalid="ignore"):
                lost = np.nan_to_num(log_sf(np.full(len(own), start)) - log_sf(own.entry), posinf=0)
            weights = weights * np.exp(np.maximum(lost - lost.max(), -600.0))
        picks, shares = _representatives(part, fitted.risk(part), weights, max_rows)
        chosen = take_rows(X, sample.numbers[picks])
        outcomes = label, own, sample.numbers, sample.suspended
        found.append(Group(*outcomes, fitted, chosen, shares, start, mismatch))
    return found


def use_groups(tested: Group, use: object) -> list[Group]:
    """Return a group as it would be at each use condition. Only its curves have a meaning."""
    model = tested.model
    if not model.estimator.n_features_in_:
        raise ValueError("This model has no covariates, so it has no use condition. Leave use out.")
    X = read_conditions(use, model.input_names, "use")
    n_rows = model.read_features(X).shape[0]
    check_room(n_rows, "use", "rows", "Give fewer.")
    rows = [take_rows(X, np.array([i])) for i in range(n_rows)]
    names = [name_row(row, range(to_pandas(row).shape[1])) for row in rows]
    return [
        replace(tested, label=f"Use: {name}", X=row, shares=np.ones(1), start=0.0)
        for name, row in zip(names, rows)
    ]


def failure_times(rows: Observations) -> Floats:
    """Return the positive times by which rows had failed; failing that, any positive times."""
    for times in (rows.upper[rows.event], rows.lower):
        if np.any(times > 0):
            return times[times > 0]
    raise ValueError("y has no positive time, so there is nothing to plot.")


def time_axis(groups: list[Group], times: object, log_time: bool | None) -> tuple[Floats, bool]:
    """Return the times to draw at, and whether a straight axis would crowd the failures."""
    failures = [failure_times(group.rows) for group in groups]
    last = max(group.rows.unique_times()[-1] for group in groups)
    if log_time is None:
        log_time = bool(last > 30 * min(map(np.median, failures)))
    if times is not None:
        t = np.unique(read_ages(times, "times"))
        t = t[np.isfinite(t) & ((t > 0) | (not log_time))]
        if len(t) < 2:
            raise ValueError(
                "times must contain two or more finite times to draw the curve through."
            )
        return t, log_time
    if log_time:
        return np.geomspace(min(map(np.min, failures)) / 2, last, 300), True
    return np.linspace(min(group.start for group in groups), last, 300), False
