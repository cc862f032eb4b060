"""Parameter descriptions that several functions share."""

from __future__ import annotations

from typing import TypeVar

_Function = TypeVar("_Function")

_TEXTS = {
    "data": """X : array-like of shape (n_rows, n_features), or None
        As the estimators take it.
    y : array-like of shape (n_rows,)
        The outcomes, as for ``fit``.""",
    "sample_weight": """sample_weight : array-like of shape (n_rows,), optional
        Frequencies: a weight of two equals a repeated row.""",
    "inspection_times": """inspection_times : array-like, optional
        To simulate left- or interval-censored data: when units were to be inspected, as one list
        for all rows or one for each row.""",
    "resampling": """n_resamples : int, default=999
        The number of simulated samples, where any are needed.
    random_state : int, Generator, RandomState or None
        A given seed gives the same result for any `n_jobs` and any joblib backend.
    n_jobs : int or None
        The number of joblib workers.
    verbose : int, default=0
        Report the simulation's progress on standard error.""",
}


def documented(function: _Function) -> _Function:
    """Fill in the shared descriptions that a docstring names as ``%(name)s``."""
    if function.__doc__:
        # From Python 3.13, the compiler removes a docstring's indentation.
        indent = "\n    " if "\n    Parameters" in function.__doc__ else "\n"
        for name, text in _TEXTS.items():
            filled = text.replace("\n    ", indent)
            function.__doc__ = function.__doc__.replace(f"%({name})s", filled)
    return function
