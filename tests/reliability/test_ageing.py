import pickle

import numpy as np
import pytest

import sksurvdist as sd
from sksurvdist.reliability import ageing_classes, stochastic_orders
from sksurvdist.reliability.ageing import Ageing
from sksurvdist.reliability.orders import Orders
from tests.marks import slow
from tests.reliability.distributions import (
    UNITS,
    average,
    cured,
    lognormal,
    piecewise,
    random_law,
    weibull,
)

BETTER = ("PF2", "IFR", "IFRA", "NBU", "DMRL", "NBUE")
WORSE = ("log_convex", "DFR", "DFRA", "NWU", "IMRL", "NWUE")
ORDERS = ("likelihood_ratio", "hazard", "reversed_hazard", "usual", "mean_residual_life")


def by_definition(d, sign):
    """Each verdict alone, with no use of the implications."""
    law = Ageing(d)
    checks = law.density, law.rate, law.average_rate, law.survival, law.residual_life
    return [check(sign) for check in (*checks, law.expectation)]


@pytest.mark.parametrize("unit", UNITS)
def test_known_classes(unit):
    for d, expected in [
        (weibull(1, unit), BETTER + WORSE),
        (weibull(1, unit).given(3 * unit), BETTER + WORSE),
        (weibull(1.001, unit), BETTER),
        (weibull(0.999, unit), WORSE),
        (lognormal(1, unit), ()),
        (sd.Homographic(threshold=unit).distribution(theta=0.5), WORSE),
        (sd.Lomax().distribution(shape=0.5, scale=unit), WORSE),
        (sd.GeneralizedWeibull().distribution(shape=1, lam=0.5, scale=unit), BETTER),
        (average(weibull(1, unit), weibull(1, 3 * unit)), WORSE),
        (cured(0.2, 1, unit), WORSE),
        (cured(0.2, 2, unit), ("IMRL", "NWUE")),
        (piecewise([1, 2], [1], unit), BETTER[1:]),
        (piecewise([1, 3, 2.5], [1, 2], unit), ("IFRA", "NBU", "NBUE")),
        (piecewise([1, 3, 2.5, 6], [1, 2, 2.1], unit), BETTER[2:]),
        (piecewise([1, 5, 1.5, 5], [1, 2, 2.5], unit), ("NBU", "NBUE")),
        (piecewise([1, 0.9, 3], [0.1, 0.2], unit), ("DMRL", "NBUE")),
    ]:
        assert ageing_classes(d).holding == expected, d


@pytest.mark.parametrize("seed", range(16))
def test_chains_of_implication_between_classes(seed):
    d = random_law(np.random.default_rng(seed), UNITS[seed % 3])
    classes = ageing_classes(d)
    for sign, names in ((1, BETTER), (-1, WORSE)):
        pf2, ifr, ifra, nbu, dmrl, nbue = verdicts = by_definition(d, sign)
        assert pf2 <= ifr <= ifra <= nbu <= nbue
        assert ifr <= dmrl <= nbue
        assert verdicts == [classes[name] for name in names]


@pytest.mark.parametrize("unit", [slow(unit, when=unit != 1) for unit in UNITS])
def test_the_exponential_meets_every_definition_with_equality(unit):
    shifted = sd.Shifted(sd.Exponential()).distribution(scale=unit, shift=100 * unit)
    for d in (weibull(1, unit), shifted):
        assert all(by_definition(d, 1) + by_definition(d, -1))
    pair = Orders(weibull(1, unit), piecewise([1, 1], [2], unit))
    assert all(getattr(pair, name)() for name in ORDERS)


@pytest.mark.parametrize("seed", range(16))
def test_chains_of_implication_between_orders(seed):
    rng = np.random.default_rng(seed)
    unit, stretch = UNITS[seed % 3], np.exp(rng.uniform(0, 2))
    first = random_law(np.random.default_rng(seed), unit)
    second = random_law(np.random.default_rng(seed) if seed % 2 else rng, unit * stretch)
    pair = Orders(first, second)
    lr, hr, rh, st, mrl = verdicts = [getattr(pair, name)() for name in ORDERS]
    assert lr <= hr <= st
    assert lr <= rh <= st
    assert hr <= mrl
    assert st or not seed % 2
    assert verdicts == list(stochastic_orders(first, second).values())


@pytest.mark.parametrize("seed", range(8))
def test_a_power_inherits_ageing_and_is_ordered(seed):
    """Gupta and Wu's theorems 3.1 and 3.3."""
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    shape, power = np.exp(sign * rng.uniform(0.05, 1.5, 2))
    base, params = [
        (sd.Weibull(), {"shape": shape, "scale": 1e-6}),
        (sd.Exponential(), {"scale": 1e6}),
        (sd.Gompertz(), {"rate": 1, "growth": sign * 0.5}),
        (sd.BurrXII(), {"c": shape, "k": 2, "scale": 3}),
    ][seed // 2]
    d = base.distribution(**params)
    raised = sd.Exponentiated(base).distribution(**params, power=power)
    before, after = ageing_classes(d), ageing_classes(raised)
    for name in ("PF2", "IFR", "NBU") if sign > 0 else ("DFR", "NWU"):
        assert before[name] <= after[name]
    shorter, longer = (d, raised)[::sign]
    assert stochastic_orders(shorter, longer).holding == ORDERS
    tied = ("mean_residual_life",) if d.mean() == np.inf else ()
    assert stochastic_orders(longer, shorter).holding == tied


def test_a_random_power_of_mean_one_has_a_lower_reversed_hazard():
    mixed = sd.Exponentiated(sd.Weibull(), frailty="gamma")
    d = mixed.distribution(shape=2, scale=1, power=1, variance=0.5)
    assert stochastic_orders(d, weibull(2)).reversed_hazard


@pytest.mark.parametrize("unit", UNITS)
def test_known_orders(unit):
    def pareto(scale):
        return sd.Pareto().distribution(shape=3, scale=scale * unit)

    def lomax(scale):
        return sd.Lomax().distribution(shape=3, scale=scale * unit)

    for first, second, expected in [
        (weibull(2, unit), weibull(2, 1.000001 * unit), ORDERS),
        (weibull(2, unit), weibull(3, unit), ()),
        (weibull(3, unit), weibull(1, unit), ("mean_residual_life",)),
        (pareto(1), pareto(2), ORDERS),
        (pareto(2), pareto(1), ()),
        (lomax(1), lomax(2), ORDERS),
        (cured(0.1, 2, unit), cured(0.3, 2, unit), ORDERS),
        (cured(0.3, 2, unit), weibull(2, unit), ()),
        (weibull(1, unit), piecewise([0.5, 1.1, 0.5], [1, 1.2], unit), ORDERS[2:]),
        (weibull(1, unit), piecewise([0.5, 1.1, 0.5], [1, 1.5], unit), ORDERS[3:]),
    ]:
        assert stochastic_orders(first, second).holding == expected, (first, second)


def test_verdicts_read_by_key_and_attribute():
    classes, orders = ageing_classes(weibull([2])), stochastic_orders(weibull(2), weibull(2, 3))
    assert classes.IFR is classes["IFR"] is classes.ifr is orders.lr is orders["usual"] is True
    assert dict(pickle.loads(pickle.dumps(classes))) == dict(classes)
    assert not hasattr(classes, "unknown")
    with pytest.raises(KeyError, match="IFRA"):
        classes["unknown"]
    with pytest.raises(ValueError, match=r"d2\[0\]"):
        stochastic_orders(weibull(2), weibull([2, 3]))
