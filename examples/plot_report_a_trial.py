"""
Reporting a trial, from the data to the figures
===============================================

Does hormone therapy delay the recurrence of breast cancer, and by how much? This example takes the
GBSG2 trial through a whole analysis: choose a model, tabulate it, check proportional hazards,
standardise the survival curves, and extrapolate to twenty years.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sksurv.datasets import load_gbsg2

import sksurvdist as sd
from sksurvdist.inference import contrast, report, standardize
from sksurvdist.model_selection import FamilySelector, likelihood_ratio_test
from sksurvdist.plotting import BandDisplay, CoefficientDisplay, SurvivalDisplay

patients, outcomes = load_gbsg2()
X = pd.DataFrame(
    {
        "Hormone therapy": patients["horTh"] == "yes",
        "Nodes, per doubling": np.log2(patients["pnodes"]),
        "Progesterone, per doubling": np.log2(1 + patients["progrec"]),
        "Grade II or III": patients["tgrade"] != "I",
    }
).astype(float)
y = sd.make_target(outcomes["time"] / 365.25, outcomes["cens"])
THERAPY, ARMS = "Hormone therapy", ["No therapy", "Therapy"]

# %%
# Choose a model
# --------------
# The protocol asks for hazard ratios, so the main model is a proportional hazards one, and Akaike's
# criterion (AIC) chooses its baseline. Models with other effects return in the extrapolation.
baselines = {
    "Weibull": sd.Weibull(effect="ph"),
    "Gompertz": sd.Gompertz(effect="ph"),
    "Spline, 1 knot": sd.RoystonParmar(n_knots=1),
    "Spline, 2 knots": sd.RoystonParmar(n_knots=2),
    "Spline, 3 knots": sd.RoystonParmar(n_knots=3),
}
selector = FamilySelector(baselines).fit(X, y)
print(selector.ranking_.set_index("family")["aic"].round(1).to_string(header=False))

# %%
# The table
# ---------
model = selector.best_estimator_
print(f"\n{report(selector)}")

# %%
# Check proportional hazards
# --------------------------
# Each covariate in turn gets an effect that changes with log time. The effect of therapy holds
# steady. Those of progesterone and grade do not, so the final model lets them vary. The hazard
# ratio of therapy hardly changes.
print("\nLikelihood-ratio tests of proportional hazards")
for name in X:
    varying = sd.RoystonParmar(n_knots=model.n_knots, time_varying={name: 1})
    print(f"{name}: p = {likelihood_ratio_test(model, varying, X, y).pvalue:.3f}")

PROGESTERONE, GRADE = "Progesterone, per doubling", "Grade II or III"
final = sd.RoystonParmar(n_knots=model.n_knots, time_varying={PROGESTERONE: 1, GRADE: 1}).fit(X, y)
print(f"\n{report(final)}")

_, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
years, typical = np.linspace(0.25, 6, 100), X.median().to_frame().T
for ax, name in zip(axes, [THERAPY, PROGESTERONE]):
    varying = sd.RoystonParmar(n_knots=model.n_knots, time_varying={name: 1}).fit(X, y)
    higher = typical.assign(**{name: typical[name] + 1})
    for fitted, label in ((varying, "Varying with time"), (model, "Proportional hazards")):
        ratio = contrast((fitted, higher), (fitted, typical), years)
        BandDisplay.from_band(ratio, ax, labels=label)
    ax.set(title=name, xlabel="Years")

# %%
# Standardise
# -----------
# A hazard ratio does not say how much time is gained. Standardisation predicts every patient's
# curve with and without the therapy, and averages them. The Kaplan-Meier curves on the left compare
# the arms as they were enrolled; those on the right compare the same patients.
at = {THERAPY: [0, 1]}


def with_limits(band):
    cells = np.reshape([band.estimate, band.lower, band.upper], (3, -1)).T
    return ["{:.2f} ({:.2f} to {:.2f})".format(*cell) for cell in cells]


def by_arm(model, kind, point):
    options = {"at": at, "kind": kind}
    difference = standardize(model, X, point, contrast="difference", **options)
    return with_limits(standardize(model, X, point, **options)) + with_limits(difference)


rows = {
    "Survival to 2 years": by_arm(final, "survival", 2),
    "Survival to 5 years": by_arm(final, "survival", 5),
    "Median, years": by_arm(final, "quantile", 0.5),
    "RMST to 5 years": by_arm(final, "restricted_mean", 5),
}
print("\nStandardised, with 95% confidence intervals")
print(pd.DataFrame(rows, [*ARMS, "Difference"]).T.to_string())

_, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
arm = pd.Categorical.from_codes(X[THERAPY].astype(int), ARMS)
SurvivalDisplay.from_estimator(final, X, y, left, groups=arm, level=None, name="Spline")
BandDisplay.from_band(standardize(final, X, np.linspace(0, 7, 71), at=at), right, labels=ARMS)
left.set(title="As enrolled", xlabel="Years", ylabel="Recurrence-free survival")
right.set(title="Standardised to all patients", xlabel="Years", ylabel="Recurrence-free survival")

CoefficientDisplay.from_estimator(final, ratios=True)

# %%
# Extrapolate
# -----------
# Follow-up ends after seven years. Beyond that the family decides, and with it whether the hazard
# ratio lasts, as in the spline, or fades, as in the others. The average weights the models by their
# AIC, and its interval includes their disagreement. None of them knows that patients grow old.
tails = {
    "Spline": final,
    "Lognormal": sd.LogNormal(),
    "Generalized gamma": sd.GeneralizedGamma(),
    "Odds spline": sd.RoystonParmar(n_knots=1, effect="po"),
}
average = FamilySelector(tails, average=True).fit(X, y)
models = dict(zip(average.ranking_["family"], average.estimators_)) | {"Average": average}
rows = {name: by_arm(fitted, "restricted_mean", 20) for name, fitted in models.items()}
table = pd.DataFrame(rows, [*ARMS, "Difference"]).T
table.insert(0, "Weight", [*average.weights_.round(2), 1.0])
print(f"\nStandardised RMST to 20 years\n{table.to_string()}")

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
years = np.linspace(0, 20, 61)
BandDisplay.from_band(standardize(average, X, years, at=at), left, labels=ARMS)
gain = standardize(average, X, years, at=at, contrast="difference")
BandDisplay.from_band(gain, right, labels="Therapy minus none")
for ax in (left, right):
    ax.axvspan(outcomes["time"].max() / 365.25, 20, color="0.95", zorder=0)
    ax.set(xlabel="Years (grey: beyond the follow-up)", xticks=range(0, 21, 5))
left.set(title="Average of the models", ylabel="Recurrence-free survival")
right.set(title="Gain by therapy", ylabel="Difference in survival")

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
