"""State probabilities and times in states, against R, closed forms and simulation."""

import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, stats
from sksurv.datasets import load_whas500

import sksurvdist as sd
from sksurvdist import state_probabilities, time_in_states
from sksurvdist.datasets import load_insulating_fluid
from sksurvdist.inference import sample_distributions

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "multi_state.json").read_text())
TIMES = np.array([1.0, 5.0, 10.0, 50.0])
#: The accuracy that each clock claims.
ACCURACY = {"forward": 1e-8, "reset": 1e-6}
both_clocks = pytest.mark.parametrize("clock", ["forward", "reset"])


def weibull(shape, scale):
    return sd.Weibull().distribution(shape=shape, scale=scale)


def illness_death(onset, death_when_well, death_when_ill):
    return {(0, 1): onset, (0, 2): death_when_well, (1, 2): death_when_ill}


@both_clocks
def test_hospital_stays_agree_with_flexsurv(clock):
    patients, y = load_whas500()
    X = pd.DataFrame({"age10": (patients["age"] - 70) / 10})
    X["female"], X["chf"] = ((patients[name] == "1") * 1.0 for name in ("gender", "chf"))
    time, died, leave = y["lenfol"], y["fstat"], patients["los"].to_numpy() + 0.5
    left, stay = time > leave, np.minimum(time, leave)
    later = {
        "forward": sd.make_target(time[left], died[left], entry=leave[left]),
        "reset": sd.make_target((time - leave)[left], died[left]),
    }
    data = {
        (1, 2): (X, sd.make_target(stay, left)),
        (1, 3): (X, sd.make_target(stay, died & ~left)),
        (2, 3): (X[left], later[clock]),
    }
    models = {move: sd.Weibull(effect="ph").fit(*data[move]) for move in data}
    known = REFERENCE[clock]
    found = [model.log_likelihood_ for model in models.values()]
    assert_allclose(found, known["log_likelihoods"], rtol=0, atol=1e-3)
    row = pd.DataFrame([known["row"]])
    transitions = {move: model.predict_distribution(row) for move, model in models.items()}
    p = state_probabilities(transitions, known["times"], clock=clock)
    assert list(p.index) == known["times"]
    assert_allclose(p, known["state_probabilities"], rtol=0, atol=1e-5)
    assert p.loc[365, 1] == pytest.approx(known["state_probabilities"][2][0], rel=1e-2, abs=0)
    spent = time_in_states(transitions, 365, clock=clock)
    assert list(spent.index) == [1, 2, 3]
    assert_allclose(spent, known["expected_time"][2], rtol=1e-5)


@both_clocks
def test_constant_hazards_with_cycles_give_a_matrix_exponential(clock):
    rates = np.array([[0, 0.3, 0, 0.01], [2, 0, 0.5, 0], [0.1, 0.2, 0, 0.4], [0, 0, 0, 0]])
    transitions = {(i, j): weibull(1, 1 / rates[i, j]) for i, j in zip(*rates.nonzero())}
    generator = np.block([[rates - np.diag(rates.sum(axis=1)), np.eye(4)], [np.zeros((4, 8))]])
    expected = np.array([linalg.expm(generator * t)[0] for t in TIMES])
    p = state_probabilities(transitions, TIMES, clock=clock).sort_index(axis=1)
    spent = time_in_states(transitions, TIMES, clock=clock).sort_index(axis=1)
    assert_allclose(p, expected[:, :4], rtol=0, atol=ACCURACY[clock])
    assert_allclose((spent - expected[:, 4:]) / TIMES[:, None], 0, atol=ACCURACY[clock])


@pytest.mark.parametrize("shape", [0.2, 40.0])
def test_gamma_stays_add_their_shapes(shape):
    stay = sd.Gamma().distribution(shape=shape, scale=3 / shape)
    p = state_probabilities({(k, k + 1): stay for k in range(3)}, TIMES, clock="reset")
    beyond = stats.gamma.cdf(TIMES[:, None], shape * np.arange(1, 4), scale=3 / shape)
    assert_allclose(p, -np.diff(beyond, prepend=1, append=0), rtol=0, atol=1e-6)


LIFE_TABLE = sd.BackgroundMortality([0, 5, 10, 20], [0.01, 0.05, 0.02, 0.2]).distribution(0)
CURED = sd.MixtureCure(sd.Weibull()).distribution(shape=0.6, scale=2, cure=0.3)
HARD = {
    "infinite at zero": illness_death(weibull(0.2, 3), weibull(0.5, 9), weibull(0.3, 2)),
    "soon left": illness_death(weibull(1.2, 20), weibull(1, 50), weibull(3, 2)),
    "cured": illness_death(CURED, LIFE_TABLE, sd.first_of(CURED, LIFE_TABLE)),
    "far apart": illness_death(weibull(4, 1e-6), weibull(0.5, 3e-6), weibull(0.5, 5)),
    "narrow": illness_death(weibull(100, 4.9), weibull(50, 5), weibull(2, 5)),
}


@both_clocks
@pytest.mark.parametrize("name", HARD)
def test_illness_and_death_agree_with_quadrature(name, clock):
    onset, death, later = HARD[name].values()

    def ill_at(t, entry):
        after = later.logsf(t - entry) if clock == "reset" else later.logsf(t) - later.logsf(entry)
        return np.exp(onset.logpdf(entry) + death.logsf(entry) + after)

    cuts = np.array([0, 1e-6, 3e-6, 4.5, 4.9, 5, 5.2, 10, 20, 30, 40, 45, 49.9, 50])
    edges = np.minimum(cuts, TIMES[:, None])
    # Gauss's rule, after a substitution that flattens both ends of each interval.
    x, weights = np.polynomial.legendre.leggauss(200)
    beta, widths = stats.beta(10, 5), np.diff(edges)[..., None]
    entries = edges[:, :-1, None] + widths * beta.cdf((x + 1) / 2)
    with np.errstate(invalid="ignore"):
        values = ill_at(TIMES[:, None, None], entries) * widths * beta.pdf((x + 1) / 2)
    p = state_probabilities(HARD[name], TIMES, clock=clock)
    assert_allclose(p[1], values.sum(axis=1) @ weights / 2, rtol=0, atol=2 * ACCURACY[clock])
    assert_allclose(p[0], onset.sf(TIMES) * death.sf(TIMES), rtol=1e-6, atol=1e-300)
    assert_allclose(p.sum(axis=1), 1, rtol=1e-12)
    assert (p >= 0).all(axis=None)


def simulate(transitions, clock, horizon, n=20_000):
    """Return the state of each of n subjects at the horizon, and its time in each state."""
    rng = np.random.default_rng(0)
    state, now, spent = np.zeros(n, dtype=int), np.zeros(n), np.zeros((n, 3))
    while (live := np.flatnonzero(now < horizon)).size:
        end, target = np.full(n, float(horizon)), state.copy()
        for (source, to), d in transitions.items():
            here = live[state[live] == source]
            origin = now[here] * (clock == "reset")
            accrued = d.cumulative_hazard(now[here] - origin) + rng.exponential(size=len(here))
            time = origin + d.inverse_cumulative_hazard(accrued)
            first = time < end[here]
            end[here[first]], target[here[first]] = time[first], to
        spent[np.arange(n), state] += end - now
        state, now = target, end
    return np.eye(3)[state], spent


@pytest.mark.slow
@both_clocks
def test_relapse_and_recovery_agree_with_simulation(clock):
    transitions = {
        (0, 1): sd.Shifted(sd.Weibull()).distribution(shape=0.7, scale=2, shift=0.5),
        (1, 0): weibull(0.5, 0.4),
        (1, 2): sd.GeneralizedWeibull().distribution(shape=1, scale=4, lam=0.5),
    }
    found = state_probabilities(transitions, 6, clock=clock).iloc[0]
    spent = time_in_states(transitions, 6, clock=clock)
    for exact, sample in zip((found, spent), simulate(transitions, clock, 6)):
        assert (abs(exact - sample.mean(axis=0)) < 4 * stats.sem(sample)).all()


def test_a_state_whose_support_has_ended_is_left_at_once():
    bounded = sd.GeneralizedWeibull().distribution(shape=1, scale=1, lam=0.5)
    p = state_probabilities({(0, 1): weibull(1, 5), (1, 2): bounded}, [3, 10])
    assert_allclose(p[2], weibull(1, 5).cdf([3, 10]), atol=1e-8)


@both_clocks
def test_results_do_not_depend_on_the_unit_or_order_of_times(clock):
    def model(unit):
        return illness_death(weibull(0.7, 3 * unit), weibull(2, 9 * unit), weibull(1.5, unit))

    weeks = state_probabilities(model(1), [0, 2, 5], clock=clock)
    days = state_probabilities(model(7), pd.to_timedelta([35, 0, 14, 35], "D"), clock=clock)
    assert_allclose(days, weeks.loc[[5, 0, 2, 5]], rtol=0, atol=ACCURACY[clock])
    assert weeks.loc[0].tolist() == [1, 0, 0]
    assert time_in_states(model(1), timedelta(0), clock=clock).tolist() == [0, 0, 0]


@both_clocks
def test_draws_and_rows_become_levels_of_the_index(clock):
    X, y = load_insulating_fluid()
    draws = sample_distributions(sd.Weibull().fit(X, y), X[-20::19], 3, random_state=0)
    ages = sd.BackgroundMortality([0, 5], [0.01, 0.1]).distribution([0, 3.5])
    transitions = illness_death(draws, ages, weibull(2, 4))
    alone = illness_death(draws[2, 1], ages[1], weibull(2, 4))
    p = state_probabilities(transitions, [1, 6], clock=clock)
    spent = time_in_states(transitions, 6, clock=clock)
    assert (p.index.names, p.shape) == (["draw", "row", "time"], (12, 3))
    assert (spent.index.names, spent.shape) == (["draw", "row"], (6, 3))
    assert_allclose(p.loc[2, 1, :], state_probabilities(alone, [1, 6], clock=clock), atol=1e-8)
    assert_allclose(spent.loc[(2, 1), :], time_in_states(alone, 6, clock=clock), rtol=1e-8)
    assert_allclose(spent[0], sd.first_of(draws, ages).restricted_mean(6).ravel(), rtol=1e-7)


@pytest.mark.slow
def test_a_lattice_that_does_not_settle_warns():
    flicker = {(0, 1): weibull(1, 1e-6), (1, 0): weibull(1, 1e-6), (1, 2): weibull(1, 1e-3)}
    flicker[2, 3] = weibull(1e5, 0.998)
    with pytest.warns(integrate.IntegrationWarning, match="accurate only to about"):
        state_probabilities(flicker, 1, clock="reset")


D = weibull(1, 1)


@pytest.mark.parametrize(
    ("transitions", "error", "message"),
    [
        ([D], TypeError, "must be a dict"),
        ({}, ValueError, "is empty"),
        ({"ab": D}, ValueError, r"a pair \(from, to\), got 'ab'"),
        ({("a", "b"): D, ("b", "b"): D}, ValueError, r"\('b', 'b'\) leads from a state to itself"),
        ({("b", "c"): D, ("a", "b"): D}, ValueError, "never reached from 'b'"),
        ({(0, 1): D, (2, 3): D, (3, 2): D}, ValueError, r"\(2, 3\) starts from a state that is"),
        ({(0, 1): sd.Weibull()}, TypeError, r"transition \(0, 1\) must be a LifetimeDistribution"),
        ({(0, 1): weibull(1, [1, 2]), (1, 2): weibull(1, [1, 2, 3])}, ValueError, "same rows"),
        ({(0, 1): weibull(1, [1, 2])[:, None], (1, 2): weibull(1, [1, 2])}, ValueError, "cross"),
    ],
)
def test_bad_transitions_are_named(transitions, error, message):
    with pytest.raises(error, match=message):
        state_probabilities(transitions, [1])


@pytest.mark.parametrize("function", [state_probabilities, time_in_states])
def test_bad_times_and_clocks_are_named(function):
    for times, message in [
        (-1, "between 0"),
        (np.nan, "nan"),
        (np.inf, "finite"),
        ([[1]], "shape"),
    ]:
        with pytest.raises(ValueError, match=message):
            function({(0, 1): D}, times)
    with pytest.raises(ValueError, match="clock must be 'forward'"):
        function({(0, 1): D}, 1, clock="semi-Markov")
