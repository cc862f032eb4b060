"""Laws of every awkward kind, in any unit of time."""

import numpy as np

import sksurvdist as sd

UNITS = [1e-12, 1.0, 1e9]


def piecewise(rates, breaks, unit=1.0):
    named = {f"rate_{k + 1}": rate / unit for k, rate in enumerate(rates)}
    return sd.PiecewiseExponential(np.multiply(breaks, unit)).distribution(**named)


def weibull(shape, scale=1.0):
    return sd.Weibull().distribution(shape=shape, scale=scale)


def lognormal(sigma, scale=1.0):
    return sd.LogNormal().distribution(sigma=sigma, scale=scale)


def cured(cure, shape=1.0, scale=1.0):
    return sd.MixtureCure(sd.Weibull()).distribution(shape=shape, scale=scale, cure=cure)


def average(first, second, share=0.5):
    return sd.LifetimeDistribution.average([first, second], [share, 1 - share])


def random_law(rng, unit=1.0):
    a, b = np.exp(rng.uniform(-1, 1.3, 2))
    scale = unit * np.exp(rng.uniform(-1, 1))
    makers = [
        lambda: weibull(a, scale),
        lambda: lognormal(a / 2, scale),
        lambda: sd.ExponentiatedWeibull().distribution(shape=a, power=b, scale=scale),
        lambda: sd.BurrXII().distribution(c=a, k=b, scale=scale),
        lambda: sd.GeneralizedWeibull().distribution(shape=a, lam=b / 4, scale=scale),
        lambda: sd.Shifted(sd.Weibull()).distribution(shape=a, scale=scale, shift=b * unit),
        lambda: piecewise(rng.uniform(0.3, 3, 3), np.sort(rng.uniform(0.1, 2, 2)), unit),
        lambda: cured(b / 5, a, scale),
        lambda: average(weibull(a, scale), weibull(2 * b, unit)),
    ]
    return makers[rng.integers(len(makers))]()
