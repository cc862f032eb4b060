"""
Aarset's devices and Efron's trial: hazards that turn
=====================================================

What if the hazard (failure rate) is a bathtub, or rises and then falls? A Weibull hazard can do
neither. Gupta and Wu raise the Weibull distribution function to a power, which lets the hazard
turn. This example repeats their fits of that exponentiated Weibull family to two data sets.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sksurvdist import ExponentiatedWeibull, Weibull
from sksurvdist.datasets import load_aarset, load_head_and_neck
from sksurvdist.inference import confidence_band, profile_likelihood
from sksurvdist.model_selection import likelihood_ratio_test, wald_test
from sksurvdist.plotting import HazardDisplay, SurvivalDisplay, TotalTimeOnTestDisplay
from sksurvdist.reliability import hazard_shape

# %%
# Aarset's 50 devices
# -------------------
# The fit issues a ``BoundaryWarning``, and that is the finding: the likelihood has no maximum. It
# rises without end as ``shape`` grows, towards that of the power-function distribution
# ``F = (t / 86)^a``.
X, y = load_aarset()
weibull, best = Weibull().fit(X, y), ExponentiatedWeibull().fit(X, y)
print("Aarset's devices")
print(
    "Weibull: shape {shape:.3f}, scale {scale:.3f} (paper 0.949, 44.913)".format(**weibull.params_)
)
print(f"At the limit {best.boundary_}: log-likelihood {best.log_likelihood_:.4f}")

# %%
# The paper's estimate, with ``shape`` 4.956, is only a point on that slope. With the shape fixed
# there, its other figures follow. None of these fits follows the Kaplan-Meier curve well.
profile = profile_likelihood(best, X, y, "shape", [1, 2, 3, 4.956, 10, 25, 100, 300, 1000])
for shape, height in zip(profile["value"], profile["log_likelihood"]):
    print(f"Highest log-likelihood at shape {shape:g}: {height:.4f}")

fixed = ExponentiatedWeibull(fixed={"shape": 4.956}).fit(X, y)
paper = ExponentiatedWeibull().distribution(shape=4.956, power=0.139, scale=91.164)
print("Fixed: power {power:.3f}, scale {scale:.3f} (paper 0.139, 91.164)".format(**fixed.params_))
ratio = 2 * (fixed.log_likelihood_ - weibull.log_likelihood_)
print(f"Its likelihood ratio against Weibull: {ratio:.3f} (paper 24.369)")
for name, life in {"the paper's point": paper, "the limit": best.predict_distribution()}.items():
    shape = hazard_shape(life)
    print(f"Hazard at {name}: {shape.kind}, turning at {shape.turning_points[0]:.3f}")
print("The paper has it turn at 16.776.")

_, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
TotalTimeOnTestDisplay.from_data(y, left)
left.set_title("Convex, then concave: a bathtub")
middle.semilogx(profile["value"], profile["log_likelihood"], label="Profile")
middle.axhline(best.log_likelihood_, color="grey", linestyle="--", label="Power-function limit")
middle.plot(4.956, fixed.log_likelihood_, "o", color="#D55E00", label="The paper's estimate")
middle.set(xlabel="shape", ylabel="Log-likelihood", title="The likelihood has no maximum")
middle.legend()
for name, model in {"Limit": best, "Shape 4.956": fixed, "Weibull": weibull}.items():
    SurvivalDisplay.from_estimator(model, X, y, right, level=None, name=name)
right.set_title("Aarset's devices")

# %%
# Efron's head-and-neck trial
# ---------------------------
# The paper works in months of 30.438 days; its scale is given here in days. It stops a little short
# of the maximum, on a long flat ridge, and its standard errors are far too small for such a ridge.
MONTH = 30.438
X, y = load_head_and_neck()
model = ExponentiatedWeibull().fit(X, y)
published = {
    "paper": [0.3105, 15.185, 0.2117 * MONTH],
    "paper's se": [0.0087, 2.1264, 0.0224 * MONTH],
}
table = model.summary()[["estimate", "se"]].join(
    pd.DataFrame(published, ["shape", "power", "scale"])
)
print(f"\nEfron's trial\n{table.to_string(float_format='{:.4f}'.format)}")

shape, year = hazard_shape(model.predict_distribution()), confidence_band(model, None, 365)
turn = shape.turning_points[0]
print(f"Hazard: {shape.kind}, turning at {turn:.2f} days (paper {3.30156 * MONTH:.2f})")
print(f"Survival to one year: {year.estimate:.4f}, standard error {year.se:.4f}")

# %%
# With the right errors, Wald's test does not reject the Weibull, while the likelihood ratio
# does. Trust the second. Wald's takes the log-likelihood for a parabola, but here it is nearly flat
# above the estimated power and falls steeply towards 1.
ratio, wald = likelihood_ratio_test(Weibull(), model, X, y), wald_test(model, {"power": 1})
print(
    f"Likelihood ratio for power = 1: {ratio.statistic:.4f}, p = {ratio.pvalue:.4f} (paper 7.7052)"
)
print(f"Wald's statistic: {wald.statistic:.3f}, p = {wald.pvalue:.2f} (paper 44.502)")

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
SurvivalDisplay.from_estimator(model, X, y, left)
SurvivalDisplay.from_estimator(Weibull().fit(X, y), X, y, left, level=None)
HazardDisplay.from_estimator(model, X, y, right, times=np.linspace(7, 1417, 200))
left.set(xlabel="Days", title="Efron's trial")
right.set(xlabel="Days", title="The risk peaks after three months")

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
