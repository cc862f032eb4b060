"""Families copied from a textbook as a new user would, with no care for the far tails."""

import numpy as np
from scipy import special

from sksurvdist import LifetimeEstimator
from sksurvdist.families import Family, Formulas, FromHazard, FromOdds, Parameter, log1mexp, scale


def estimator_of(curve, parameters=None, **members):
    """Return an estimator of the family with this curve."""
    members["parameters"] = parameters or (Parameter("shape"), scale())
    kind = type("Own", (Family,), {"curve": lambda self, *args: curve(*args), **members})
    return type("OwnModel", (LifetimeEstimator,), {"make_family": lambda self: kind()})()


class InverseGaussian:
    """The textbook's expressions, with the mean as `scale` and ``lambda = shape * scale``."""

    def __init__(self, u, log_shape, log_scale):
        t, mu, lam = np.exp(u), np.exp(log_scale), np.exp(log_shape + log_scale)
        self.a, self.b = np.sqrt(lam / t) * (t / mu - 1), np.sqrt(lam / t) * (t / mu + 1)
        self.ratio = 2 * lam / mu
        exponent = -lam * (t - mu) ** 2 / (2 * mu**2 * t)
        self.pdf = np.sqrt(lam / (2 * np.pi * t**3)) * np.exp(exponent) * t
        self.log_pdf = 0.5 * np.log(lam / (2 * np.pi)) - 1.5 * u + exponent + u
        self.cdf = special.ndtr(self.a) + np.exp(self.ratio) * special.ndtr(-self.b)
        self.sf = special.ndtr(-self.a) - np.exp(self.ratio) * special.ndtr(-self.b)

    def in_logs(self):
        reflected, direct = self.ratio + special.log_ndtr(-self.b), special.log_ndtr(-self.a)
        return Formulas(
            lambda: self.log_pdf,
            lambda: direct + log1mexp(reflected - direct),
            lambda: np.logaddexp(special.log_ndtr(self.a), reflected),
        )

    def only_log_cdf(self):
        return Formulas(lambda: self.log_pdf, log_cdf=lambda: self.in_logs().log_cdf)

    def difference(self):
        return Formulas(lambda: self.log_pdf, lambda: np.log(self.sf), lambda: np.log(self.cdf))

    def one_minus_cdf(self):
        return Formulas(lambda: self.log_pdf, lambda: np.log(1 - self.cdf))

    def clipped(self):
        return Formulas(lambda: self.log_pdf, lambda: np.log(np.maximum(self.sf, 1e-12)))

    def no_logs(self):
        return Formulas(lambda: np.log(self.pdf), log_cdf=lambda: np.log(self.cdf))

    def from_hazard(self):
        hazard = -np.log(1 - self.cdf)
        return FromHazard(np.log(hazard), self.log_pdf + hazard - np.log(hazard))

    def from_odds(self):
        log_cdf, log_sf = np.log(self.cdf), np.log(self.sf)
        return FromOdds(log_cdf - log_sf, self.log_pdf - log_cdf - log_sf)


WAYS = [name for name in vars(InverseGaussian) if not name.startswith("_")]


def inverse_gaussian(way):
    return estimator_of(lambda *args: getattr(InverseGaussian(*args), way)())


def log_logistic(u, log_shape, log_scale):
    shape = np.exp(log_shape)
    z = (np.exp(u) / np.exp(log_scale)) ** shape
    return Formulas(lambda: np.log(shape * z / (1 + z) ** 2), log_cdf=lambda: np.log(z / (1 + z)))
