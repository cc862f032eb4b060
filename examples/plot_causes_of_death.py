"""
Causes of death, as competing risks
===================================

What will a person of sixty die of, and how much life does cancer cost? The Mayo Clinic's study of
serum free light chains followed 7,874 residents of Olmsted County, and recorded each cause of
death. The clock here is age, so each person enters late, at the age of the blood sample.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sksurv.datasets import load_flchain

import sksurvdist as sd
from sksurvdist.inference import confidence_band, delta_method, report
from sksurvdist.model_selection import FamilySelector
from sksurvdist.nonparametric import aalen_johansen
from sksurvdist.plotting import IncidenceDisplay

people, outcomes = load_flchain()
# Three people died on the day of their sample, and so were never at risk.
followed = outcomes["futime"] > 0
people, years = people[followed], outcomes["futime"][followed] / 365.25
names = {"Circulatory": "Circulatory", "Neoplasms": "Cancer"}
cause = np.where(people.chapter.isna(), "Alive", [names.get(c, "Other") for c in people.chapter])
y = sd.make_competing_target(people.age + years, cause, censored="Alive", entry=people.age)
X = pd.DataFrame({"Male": people.sex == "M"})

# %%
# A hazard for each cause
# -----------------------
# Each cause chooses its own family by Akaike's criterion.
families = [sd.Gompertz(effect="ph"), sd.Weibull(effect="ph")]
model = sd.CompetingRisks(FamilySelector(families)).fit(X, y)
ratios = report(model).coefficients.filter(like="hazard_ratio")
for name, selector in model.estimators_.items():
    ratio, lower, upper = ratios.loc[name, "Male"]
    print(f"{name}: {selector.best_family_}")
    print(f"    Hazard ratio of men to women {ratio:.2f} ({lower:.2f} to {upper:.2f})")

# %%
# Does the model follow the data?
# -------------------------------
# The thin steps are the Aalen-Johansen estimate, which assumes no family. The totals agree well.
# By sex, the gap in circulatory deaths opens earlier than one hazard ratio at all ages allows.
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
IncidenceDisplay.from_estimator(model, X, y, left, stacked=True)
IncidenceDisplay.from_estimator(model, X, y, right, cause="Circulatory", groups="Male")
for ax in (left, right):
    ax.set_xlabel("Age")
plt.show()

# %%
# The risk of dying of cancer
# ---------------------------
# One minus the survival in cancer's own model is the risk in a world with no other cause of death.
# It is much larger than the risk that a man of sixty really runs.
man = pd.DataFrame({"Male": [True]})
risk = confidence_band(
    model, man, 95, kind="cumulative_incidence", cause="Cancer", conditional_after=60
)
print(f"Incidence by 95: {risk.estimate[0]:.3f} ({risk.lower[0]:.3f} to {risk.upper[0]:.3f})")
men = y[X.Male & (y["time"] > 60)]
from_sixty = sd.make_competing_target(
    men["time"], men["cause"], censored="Alive", entry=np.maximum(men["entry"], 60)
)
print(f"Aalen-Johansen: {aalen_johansen(from_sixty)['Cancer'](95):.3f}")
alone = model.estimators_["Cancer"].predict_distribution(man).given(60)
print(f"One minus survival: {alone.cdf(95)[0]:.3f}")

# %%
# Life without cancer
# -------------------
# Removing a cause assumes that those whom it killed had the usual hazards of the other causes. The
# data cannot test that, and shared risks such as smoking make it optimistic.
life = model.predict_distribution(man)[0].given(60)
gain = delta_method(
    model, man, lambda d: d[0].without("Cancer").given(60).mean() - d[0].given(60).mean()
)
print(f"Expected age at death: {life.mean():.1f}")
print(f"Years gained: {gain.estimate:.1f} ({gain.lower:.1f} to {gain.upper:.1f})")
