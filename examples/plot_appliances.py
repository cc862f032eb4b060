"""
Appliances: a bathtub hazard by power-law adjustment
====================================================

How do you model a product that has both early failures and wear-out? Reed multiplies a lifetime by
a random fraction with density ``lam u^(lam - 1)``. With ``lam < 1`` this adds early failures to any
family. This example repeats his fits to the cycles that 60 electrical appliances lasted (Lawless,
1982).
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sksurvdist as sd
from sksurvdist.datasets import load_appliances
from sksurvdist.model_selection import compare_families, likelihood_ratio_test
from sksurvdist.plotting import FamilyComparisonDisplay, HazardDisplay, SurvivalDisplay

X, y = load_appliances()

# %%
# Reed's table
# ------------
# The paper gives the likelihood of the log times, which is that of the times plus the sum of their
# logs. This table does the same. Differences of 0.01 may come from rounding or from the copy of
# the data: see ``load_appliances``.
models = {
    "Adjusted Weibull": (sd.PowerLawAdjusted(sd.Weibull()), -96.30),
    "Adjusted gamma": (sd.PowerLawAdjusted(sd.Gamma()), -95.27),
    "Adjusted log-gamma": (sd.PowerLawAdjusted(sd.LogGamma()), -95.11),
    "Adjusted Pareto": (sd.PowerLawAdjusted(sd.Pareto()), -94.47),
    "Adjusted lognormal": (sd.PowerLawAdjusted(sd.LogNormal()), -95.14),
    "Adjusted log-logistic": (sd.PowerLawAdjusted(sd.LogLogistic()), np.nan),
    "Generalized gamma": (sd.GeneralizedGamma(), -95.52),
    "Generalized Weibull": (sd.GeneralizedWeibull(), -94.99),
    "Weibull": (sd.Weibull(), np.nan),
    "Exponential": (sd.Exponential(), np.nan),
}
ranking = compare_families(X, y, {name: model for name, (model, _) in models.items()})
offset, fits = np.log(y["time"]).sum(), ranking.set_index("family")
table = pd.DataFrame({"log-likelihood": fits["log_likelihood"] + offset})
table["Reed"] = [models[name][1] for name in table.index]
table["AIC"] = fits["aic"] - 2 * offset
print(table.to_string(float_format="{:.3f}".format, na_rep="-"))

FamilyComparisonDisplay.from_table(ranking)

# %%
# Two rows differ. The paper missed the adjusted Weibull's maximum, and no fit here reproduces its
# figure for the generalized Weibull, which is above the maximum found.
#
# Reed could not fit the adjusted generalized gamma. It has no maximum: its likelihood rises towards
# the adjusted Pareto's, as the ``BoundaryWarning`` says.
general = sd.PowerLawAdjusted(sd.GeneralizedGamma()).fit(X, y)
print(
    f"\nAdjusted generalized gamma: {general.log_likelihood_ + offset:.3f} at {general.boundary_}"
)

# %%
# Is the adjustment needed?
# -------------------------
# No chi-square applies, since the base lies on a boundary where the information is singular, so the
# test is simulated. The paper finds every adjustment highly significant. For the Weibull base the
# evidence is only borderline, and by AIC the plain exponential distribution does as well. A p-value
# from 99 samples is rough; take the default of 999 for a report.
adjusted = sd.PowerLawAdjusted(sd.Weibull())
test = likelihood_ratio_test(sd.Weibull(), adjusted, X, y, n_resamples=99, random_state=0)
print(f"Weibull against its adjustment: {test.statistic:.2f}, p = {test.pvalue:.2f}")

# %%
# The best fit
# ------------
# The adjusted Pareto hazard has a corner at its ``scale``. Few appliances outlast it, so the data
# say little about what follows, and distributions of nearly equal likelihood disagree there.
best = sd.PowerLawAdjusted(sd.Pareto()).fit(X, y)
print("\nBest: scale {scale:.0f}, shape {shape:.3f}, lam {lam:.3f}".format(**best.params_))

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
SurvivalDisplay.from_estimator(best, X, y, left, name="Adjusted Pareto")
for name in ("Adjusted Pareto", "Adjusted Weibull"):
    model = models[name][0].fit(X, y)
    HazardDisplay.from_estimator(model, X, y, right, level=None, bandwidth=1000, name=name)
left.set_xlabel("Cycles")
right.set_xlabel("Cycles")

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
