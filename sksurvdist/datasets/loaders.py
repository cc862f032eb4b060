"""The data sets that ship with the package."""

from __future__ import annotations

from importlib import resources

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sksurvdist.targets import make_target


def load_aarset() -> tuple[pd.DataFrame, NDArray[np.void]]:
    """Load the lifetimes of 50 devices, a classic case of a bathtub hazard.

    Returns
    -------
    X : DataFrame of shape (50, 0)
        There are no covariates.
    y : structured ndarray of shape (50,)
        The fields ``event`` and ``time``. Every device failed.

    Notes
    -----
    The data are from Aarset (1987), as printed by Gupta and Wu. Their table has 49 values: it
    drops one 85, which is restored here.

    Examples
    --------
    >>> X, y = load_aarset()
    >>> X.shape, float(y["time"].max())
    ((50, 0), 86.0)
    """
    return _load("aarset", "time")


def load_head_and_neck() -> tuple[pd.DataFrame, NDArray[np.void]]:
    """Load the survival of 51 patients in arm A of a head-and-neck cancer trial.

    Returns
    -------
    X : DataFrame of shape (51, 0)
        There are no covariates.
    y : structured ndarray of shape (51,)
        The fields ``event`` and ``time``, in days. Nine times are censored.

    Notes
    -----
    The data are from Efron (1988), as printed by Gupta and Wu, whose own fits are in months of
    30.438 days.

    Examples
    --------
    >>> X, y = load_head_and_neck()
    >>> len(y), int(y["event"].sum())
    (51, 42)
    """
    return _load("head_and_neck", "days")


def load_appliances() -> tuple[pd.DataFrame, NDArray[np.void]]:
    """Load the numbers of cycles to failure of 60 electrical appliances.

    Returns
    -------
    X : DataFrame of shape (60, 0)
        There are no covariates.
    y : structured ndarray of shape (60,)
        The fields ``event`` and ``time``, in cycles. Every appliance failed.

    Notes
    -----
    The data are those of Lawless (1982), but were not copied from the book, which was not at
    hand. They were written from memory of its well-known table, and checked by reproducing the
    log-likelihoods in Reed's paper on power-law adjustment to about 0.01. No public copy was found
    to compare them with, so consult the original before citing a single value.

    Examples
    --------
    >>> X, y = load_appliances()
    >>> y["time"][-2:]
    array([6065., 9701.])
    """
    return _load("appliances", "cycles")


def load_insulating_fluid() -> tuple[pd.DataFrame, NDArray[np.void]]:
    """Load 76 times to the breakdown of an insulating fluid, at seven voltages.

    Returns
    -------
    X : DataFrame of shape (76, 1)
        The column ``kilovolts``. The inverse power law is an accelerated failure time model on
        its logarithm.
    y : structured ndarray of shape (76,)
        The fields ``event`` and ``time``, in minutes. Every specimen broke down.

    Notes
    -----
    The data are run 2 of Nelson (1970), but were not copied from the report, which was not at
    hand. They were written from memory of its well-known table, and checked by reproducing the
    log-likelihoods in Lewis's thesis on the Burr distribution to four decimals. They agree with
    ``case0802`` of the R package Sleuth3 in 75 of the 76 rows; the other differs by 0.01 (100.58
    against 100.59). Consult the original before citing a single value.

    Examples
    --------
    >>> X, y = load_insulating_fluid()
    >>> X["kilovolts"].unique()
    array([26., 28., 30., 32., 34., 36., 38.])
    """
    return _load("insulating_fluid", "minutes")


def _load(name: str, time_column: str) -> tuple[pd.DataFrame, NDArray[np.void]]:
    with (resources.files("sksurvdist.datasets") / "data" / f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file, dtype=float)
    y = make_target(table[time_column], table["event"])
    return table.drop(columns=[time_column, "event"]), y
