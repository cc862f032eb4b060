"""Build a target `y` from columns as people have them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sksurvdist.targets.designs import with_designs
from sksurvdist.targets.fields import may_be_inverted, warn_of_inversion
from sksurvdist.targets.lazy import gather
from sksurvdist.targets.observations import Observations
from sksurvdist.targets.outcomes import interval_censored, right_censored
from sksurvdist.targets.vectors import as_vector


def make_target(
    time: ArrayLike,
    event: ArrayLike | None = None,
    *,
    entry: ArrayLike | None = None,
    event_value: object = None,
    cutoff: ArrayLike | None = None,
    background: ArrayLike | None = None,
    subject: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
) -> NDArray[np.void]:
    """Build the target for lifetimes that are exact or right-censored (suspended).

    Parameters
    ----------
    time : array-like of shape (n_rows,)
        Age at failure or at censoring: numbers, numbers stored as text, or timedeltas, which
        count in days. A time typed as ``"74+"`` is censored.
    event : array-like of shape (n_rows,), optional
        Whether the row failed: booleans, 0/1, yes/no, true/false, dead/alive, F/S,
        failure/suspension or failed/censored, in any letter case and their usual spellings. By
        default every row without a ``+`` failed.
    entry : float or array-like of shape (n_rows,), optional
        For delayed entry (left truncation): the age at which the row came under observation, on
        the same clock as `time`.
    event_value : scalar or list, optional
        The value, or values, of `event` that mean failure. All others mean censoring. Needed
        for any other coding, such as 1/2, or a column in which 1 marks a censored row
        (``event_value=0``). A value that matches no row is reported, and so is a label that
        looks like a misspelling of one.
    cutoff : float or array-like of shape (n_rows,), optional
        For right truncation: the row is in the data only because it failed by this age. A
        censored row then failed between its time and its cutoff. ``numpy.inf`` means no cutoff.
    background : float or array-like of shape (n_rows,), optional
        For relative survival: the general population's hazard at the row's time, per unit of
        `time` (per day, if that holds timedeltas). The model is then of the excess hazard, and
        predicts net survival.
    subject : array-like of shape (n_rows,), optional
        For covariates that change: numbers or text that say whose row this is. Each row covers
        ``(entry, time]``, and the rows may come in any order.
    cluster : array-like of shape (n_rows,), optional
        For `SharedFrailty`: numbers or text that say which rows share a frailty.

    Returns
    -------
    structured ndarray of shape (n_rows,)
        scikit-survival's format, with the fields ``event`` and ``time``. It has a further
        field for each of `entry`, `cutoff`, `background`, `subject` and `cluster` that was given.

    See Also
    --------
    make_interval_target : For left and interval censoring.

    Examples
    --------
    >>> make_target(["12", "74+", "30"]).tolist()
    [(True, 12.0), (False, 74.0), (True, 30.0)]
    >>> make_target([12, 74, 30], [2, 1, 2], event_value=2)["event"]
    array([ True, False,  True])
    """
    if event is None and event_value is not None:
        raise ValueError("event_value was given without event. Pass the column of events too.")
    designs = {"cutoff": cutoff, "background": background, "subject": subject, "cluster": cluster}
    time, event, entry, *given = gather(time, event, entry, *designs.values())
    rows = right_censored(time, event, entry, event_value=event_value)
    name = getattr(event, "name", None)
    if event_value is None and isinstance(name, str) and name != "cens":  # GBSG2's event
        column = as_vector(event, "event")
        # Booleans are exempt, since the right `~table["censored"]` keeps its column's name.
        if column.dtype.kind != "b" and may_be_inverted(name, column):
            warn_of_inversion(f"The column {name!r}")
    checked = with_designs(rows, False, **dict(zip(designs, given)))
    return as_records(checked, entry is not None, event=rows.event, time=rows.lower)


def make_interval_target(
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    cutoff: ArrayLike | None = None,
    cluster: ArrayLike | None = None,
) -> NDArray[np.void]:
    """Build the target for lifetimes that are known to lie in ``(lower, upper]``.

    It serves left and interval censoring, as in inspection data and current status data.

    Parameters
    ----------
    lower : array-like of shape (n_rows,)
        The last age at which the row was known to be alive: 0 if it is left-censored.
    upper : array-like of shape (n_rows,)
        The first age at which it was known to have failed: ``numpy.inf`` if it is
        right-censored, and equal to `lower` if the time is exact.
    entry : float or array-like of shape (n_rows,), optional
        For delayed entry (left truncation): the age at which the row came under observation. The
        row was alive then, so a smaller `lower` is raised to it.
    cutoff : float or array-like of shape (n_rows,), optional
        For right truncation: the row is in the data only because it failed by this age, so a
        greater `upper` is lowered to it. ``numpy.inf`` means no cutoff.
    cluster : array-like of shape (n_rows,), optional
        For `SharedFrailty`: numbers or text that say which rows share a frailty.

    Returns
    -------
    structured ndarray of shape (n_rows,)
        With the fields ``lower`` and ``upper``, and one for each other argument that was given.

    See Also
    --------
    make_target : For right censoring alone. It lists the forms that times may take.

    Examples
    --------
    A left-censored, an exact, an interval-censored and a right-censored row:

    >>> make_interval_target([0, 4, 6, 9], [3, 4, 8, float("inf")]).tolist()
    [(0.0, 3.0), (4.0, 4.0), (6.0, 8.0), (9.0, inf)]
    """
    lower, upper, entry, cutoff, cluster = gather(lower, upper, entry, cutoff, cluster)
    rows = with_designs(
        interval_censored(lower, upper, entry), True, cutoff=cutoff, cluster=cluster
    )
    return as_records(rows, entry is not None, lower=rows.lower, upper=rows.upper)


def as_target(rows: Observations) -> NDArray[np.void]:
    """Return outcomes as a user's pipeline takes them: right-censored if they can be."""
    given = {name: getattr(rows, name) for name in ("entry", *rows.designs)}
    if (rows.exact | (rows.upper == given.get("cutoff", np.inf))).all():
        return make_target(rows.lower, rows.exact, **given)
    return make_interval_target(rows.lower, rows.upper, **given)


def as_records(rows: Observations, has_entry: bool, **outcomes: np.ndarray) -> NDArray[np.void]:
    """Return a target with the given fields, then any entry and the fields of the designs."""
    given = outcomes | ({"entry": rows.entries} if has_entry else {})
    given |= {name: getattr(rows, name) for name in rows.designs}
    dtype = [(name, values.dtype) for name, values in given.items()]
    records = np.empty(len(next(iter(given.values()))), dtype=dtype)
    for name, values in given.items():
        records[name] = values
    return records
