"""
Warranty returns: B10, a forecast and a test plan
=================================================

A pump has been shipped for a year, and some have come back. What is its B10 life, and how many more
will come back under the two-year warranty? Will a new seal last five years, and what test would
prove it? The data are simulated, so each answer can be set beside the truth.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.pipeline import make_pipeline

from sksurvdist import Weibull, make_target
from sksurvdist import reliability as rel
from sksurvdist.inference import confidence_band
from sksurvdist.plotting import ProbabilityPlotDisplay

rng = np.random.default_rng(1)

# %%
# The warranty table
# ------------------
# Each row is a month's shipment, and each column a calendar month's returns: a Nevada chart. The
# simulation also knows what happens after the twelfth month, which the analysis does not see.
old_seal, shipped = Weibull().distribution(shape=2, scale=90), np.arange(400, 1000, 50)
lots = np.repeat(np.arange(12), shipped)
lives = old_seal.rvs(len(lots), rng)
returned = lots + np.ceil(lives)
returns = np.histogram2d(lots, returned, [np.arange(13), np.arange(13) + 0.5])[0].astype(int)
print(pd.DataFrame(returns, columns=range(1, 13)).assign(shipped=shipped).to_string())

y, counts = rel.read_nevada_chart(shipped, returns)
model = Weibull().fit(None, y, sample_weight=counts)
print("\nBeta and eta: {shape:.2f}, {scale:.0f} months".format(**model.params_))

# %%
# B10 and its lower bound
# -----------------------
# The bound is a one-sided likelihood-ratio bound, at 90% confidence.
bound = {"method": "profile", "side": "lower", "level": 0.9}
b10 = confidence_band(model, None, 0.1, kind="quantile", y_train=y, sample_weight=counts, **bound)
print(f"B10: {b10.estimate:.1f} months, at least {b10.lower:.1f} (truth {old_seal.ppf(0.1):.1f})")

paper = ProbabilityPlotDisplay.from_estimator(
    model, None, y, sample_weight=counts, shares=0.1, **bound
)
paper.ax_.set_xlabel("Months in service")

# %%
# The forecast
# ------------
# The curve levels off as the pumps leave their warranty. The interval is wide because the oldest
# pump is only half way through it.
alive, months = y["upper"] == np.inf, np.arange(24)
forecast = rel.forecast_failures(
    model, None, y["lower"][alive], months, counts=counts[alive], warranty=24
)
happened = [np.sum((returned > 12) & (returned <= 12 + m) & (lives <= 24)) for m in months]
for m in 3, 23:
    limits = f"{forecast.lower[m]:.0f} to {forecast.upper[m]:.0f}"
    print(f"Returns in {m} months: {forecast.estimate[m]:.0f} ({limits}), in fact {happened[m]}")

_, ax = plt.subplots(figsize=(7, 4.5), layout="constrained")
ax.plot(months, forecast.estimate, color="#0072B2", label="Forecast")
band = {"color": "#0072B2", "alpha": 0.15, "lw": 0, "label": "95% prediction interval"}
ax.fill_between(months, forecast.lower, forecast.upper, **band)
ax.plot(months, happened, "k.", label="What happened")
ax.set(xlabel="Months from now", ylabel="Further returns under warranty", ylim=(0, None))
ax.legend(loc="upper left")

# %%
# The new seal's life in use
# --------------------------
# Twenty seals run at each of three temperatures for six months. They will be used at 40 °C.
X = pd.DataFrame({"celsius": np.repeat([80, 100, 120], 20)})
new_seal = Weibull().distribution(shape=2, scale=250)
speed = np.exp(0.7 * 11604.518 * (1 / 313.15 - 1 / (X["celsius"] + 273.15)))
in_oven = new_seal.rvs(len(X), rng) / speed
tested = make_target(np.minimum(in_oven, 6), in_oven <= 6)

redesign = make_pipeline(rel.LifeStress({"celsius": "arrhenius"}), Weibull()).fit(X, tested)
use = pd.DataFrame({"celsius": [40]})
life = confidence_band(redesign, use, 0.1, kind="quantile", X_train=X, y_train=tested, **bound)
print(f"\nActivation energy: {redesign[-1].coef_[0]:.2f} eV (truth 0.70)")
print(
    f"B10 in use: {life.estimate[0]:.0f} months, at least {life.lower[0]:.0f} "
    f"(truth {new_seal.ppf(0.1):.0f})"
)

# %%
# The plan
# --------
# A customer wants a B10 of 60 months shown at 90% confidence, on a rig that ages a seal by the
# equivalent of 90 months. Allowing failures takes more seals, but a good design passes more often.
borderline = Weibull().distribution(shape=2, scale=60 / np.sqrt(-np.log(0.9)))
for allowed in range(3):
    n = rel.demonstration_sample_size(borderline, 90, 0.1, failures=allowed)
    print(f"Failures allowed {allowed}: test {n} seals")

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
