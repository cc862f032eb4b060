"""The generalized Burr-Hatke equation, a generator of distributions."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from sksurvdist.numerics.arrays import Floats

Coefficient = float | Callable[[float], float]

# Solutions are often tail probabilities, so errors are relative down to this share of the start.
_FLOOR = 1e-100


def solve_burr_hatke(
    u: Coefficient,
    v: Coefficient,
    a: float,
    b: float,
    x: ArrayLike,
    *,
    x0: float,
    phi0: float,
    rtol: float = 1e-11,
    method: str = "DOP853",
) -> Floats:
    """Solve ``phi' = u(x) phi**a + v(x) phi**b`` from ``phi(x0) = phi0``.

    Depending on the coefficients, the solution is a distribution function, a survival function
    or a density (Isaic-Maniu and Voda). Burr's own equation, ``F' = g(x) F (1 - F)``, has
    ``u = g``, ``v = -g``, ``a = 1`` and ``b = 2``.

    Parameters
    ----------
    u, v : float or callable
        Constants, or functions of one number that are finite from `x0` to each of `x`.
    a, b : float
        The exponents.
    x : float or array-like
        Where the solution is wanted, in any order and on either side of `x0`.
    x0, phi0 : float
        A point of the solution. `phi0` is not negative.
    rtol : float, default=1e-11
        Relative tolerance of each step.
    method : str, default="DOP853"
        An integrator of `scipy.integrate.solve_ivp`. "Radau" suits stiff equations.

    Returns
    -------
    ndarray, shaped as `x`

    Raises
    ------
    ValueError
        If the solution turns negative or infinite before it reaches all of `x`.

    Examples
    --------
    The survival function whose hazard is ``0.5 + 1/x``:

    >>> solve_burr_hatke(lambda x: -1 / x, -0.5, 1, 1, [1, 2, 3], x0=1, phi0=1).round(5)
    array([1.     , 0.30327, 0.12263])
    """
    points = np.asarray(x, dtype=float)
    for name, value in zip(("a", "b", "x", "x0", "phi0"), map(np.asarray, (a, b, x, x0, phi0))):
        if not np.isfinite(value).all():
            raise ValueError(f"{name} has a value that is NaN or infinite. Give finite numbers.")
    if phi0 < 0:
        raise ValueError(
            f"phi0 is {phi0}, but the equation is for functions that are not negative."
        )

    def slope(at: float, phi: Floats) -> Floats:
        total = np.zeros(1)
        for coefficient, exponent in ((u, a), (v, b)):
            factor = coefficient(np.float64(at)) if callable(coefficient) else coefficient
            if factor != 0:  # an absent term has any exponent, even where phi is zero
                total += factor * phi**exponent
        return total

    solution = np.full(points.shape, float(phi0))
    # A trial step may leave the domain: the integrator then rejects it and takes a shorter one.
    with np.errstate(all="ignore"):
        if not math.isfinite(slope(x0, np.full(1, float(phi0)))[0]):
            raise ValueError(
                f"The equation is singular at x0={x0}, phi0={phi0}: its slope is not finite. "
                "Start from another point of the solution."
            )
        for side in (points < x0, points > x0):
            if side.any():
                solution[side] = _integrate(slope, x0, phi0, points[side], rtol, method)
    return solution[()]


def _integrate(
    slope: Callable[[float, Floats], Floats],
    x0: float,
    phi0: float,
    points: Floats,
    rtol: float,
    method: str,
) -> Floats:
    """Follow the solution to points that all lie on one side of `x0`."""
    end = points[abs(points - x0).argmax()]
    size = phi0 or 1.0

    def below_zero(at: float, phi: Floats) -> float:
        return phi[0] + 100 * rtol * size  # by more than the error of the integration

    below_zero.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(
        slope,
        (x0, end),
        [phi0],
        method=method,
        rtol=rtol,
        atol=_FLOOR * size,
        dense_output=True,
        events=below_zero,
    )
    if path.status != 0:
        cause = "turns negative" if path.status == 1 else "is singular"
        raise ValueError(
            f"The solution {cause} near x = {path.t[-1]:.6g}, before it reaches x = {end:.6g}. "
            "Check the signs of u and v, or keep x inside the solution's domain."
        )
    # Where the solution ends at zero, what is left below it is that error.
    return np.maximum(path.sol(points)[0], 0.0)
