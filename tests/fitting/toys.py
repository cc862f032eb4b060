"""Toy functions whose maxima are known, for testing each strategy of the optimiser alone."""

import numpy as np

from sksurvdist.fitting.likelihood.interface import Bounds, Point
from sksurvdist.fitting.optimize.function import Function
from sksurvdist.fitting.optimize.multistart import Multistart
from sksurvdist.fitting.optimize.newton import newton
from sksurvdist.fitting.optimize.stopping import Stopping
from sksurvdist.numerics.autodiff import Jet

STOPPING = Stopping(tol=1e-12, max_iter=200)


class Toy(Function):
    """A formula in `size` variables, on a box. It counts its evaluations."""

    def __init__(self, formula, size, lower=-np.inf, upper=np.inf, l1=None):
        self.formula, self.n_evaluations = formula, 0
        self.bounds = Bounds(np.zeros(size) + lower, np.zeros(size) + upper, np.ones(size), l1)

    def evaluate(self, x, free):
        self.n_evaluations += 1
        with np.errstate(all="ignore"):
            jet = self.formula(*(Jet.variable(value, i) for i, value in enumerate(x)))
        gradient, information = np.zeros(len(x)), np.zeros((len(x), len(x)))
        for i, first in jet.g.items():
            gradient[i] = first
        for (i, j), second in jet.h.items():
            information[i, j] = information[j, i] = -second
        penalty = 0.0 if self.bounds.l1 is None else self.bounds.l1 @ abs(x)
        finite = np.isfinite(jet.v + gradient.sum() + information.sum())
        return Point(x, float(jet.v - penalty), gradient, information) if finite else None

    def maximise(self, start, stopping=STOPPING):
        return newton(self, np.array(start, dtype=float), self.bounds, stopping)

    def multistart(self):
        def method(x, bounds, stopping, afresh=False):
            return newton(self, x, bounds, stopping)

        return Multistart(self, method, STOPPING)


def rosenbrock(a, b, steepness=100.0):
    """Has its maximum, zero, at (1, 1), on a curved ridge."""
    return -((1 - a) ** 2) - steepness * (b - a * a) ** 2


def two_hills(a, b):
    """Has maxima near a = -1 and a = 1, on the ridge b = 2 a. The second is higher."""
    return -((a * a - 1) ** 2) + 0.25 * a - (b - 2 * a) ** 2


#: The roots of the derivative of `two_hills` along its ridge: a maximum, a minimum, a maximum.
LOW_HILL, _, HIGH_HILL = np.sort(np.roots([-4, 0, 4, 0.25]))
