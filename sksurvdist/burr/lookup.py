"""Find one of Burr's types by its numeral."""

from __future__ import annotations

from scipy import stats

from sksurvdist.burr import distributions

_NUMERALS = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")


def get_type(burr_type: str | int) -> stats.rv_continuous:
    """Return one of Burr's twelve types.

    Parameters
    ----------
    burr_type : str or int
        A Roman numeral from "I" to "XII", in either letter case, or a number from 1 to 12.

    Returns
    -------
    scipy.stats.rv_continuous

    Examples
    --------
    >>> get_type("VI").shapes
    'c, r, k'
    """
    return getattr(distributions, f"burr{type_number(burr_type)}")


def type_number(burr_type: str | int) -> int:
    """Return the number of a type that is given in Roman or Arabic numerals."""
    for number, numeral in enumerate(_NUMERALS, start=1):
        if str(burr_type).strip().upper() in (numeral, str(number)):
            return number
    raise ValueError(
        f"There is no Burr type {burr_type!r}. Give a numeral from 'I' to 'XII', or 1 to 12."
    )
