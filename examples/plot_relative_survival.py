"""
Relative survival after a heart attack
======================================

How many of these patients' deaths are due to their disease? The Worcester Heart Attack Study
followed 500 patients, with a mean age of 70, and recorded deaths from any cause. Many would have
died anyway. This example models the excess over the hazard of the United States population, and
then adds that population's mortality back to find a patient's life expectancy.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sksurv.datasets import load_whas500

import sksurvdist as sd
from sksurvdist.inference import confidence_band, report
from sksurvdist.model_selection import compare_families

patients, outcomes = load_whas500()
years, age, female = outcomes["lenfol"] / 365.25, patients["age"], patients["gender"] == "1"
X = pd.DataFrame(
    {"Age, per 10 years": age / 10, "Female": female, "Heart failure": patients["chf"] == "1"}
)

# %%
# The background hazard
# ---------------------
# These are deaths per 1,000 person-years at every fifth age from 30 to 105, from the National
# Center for Health Statistics' life tables for 2000. Their logs are interpolated to single years.
# Each patient needs the hazard at the age reached when follow-up ended.
PER_THOUSAND = (
    "1.36 1.80 2.59 3.89 5.58 8.26 12.9 19.9 30.7 49.1 78.7 125 196 301 452 657",  # men
    "0.63 0.96 1.47 2.16 3.23 5.02 8.07 12.6 19.2 31.9 53.8 90.2 149 243 385 589",  # women
)
ages, log_rates = np.arange(30, 106), np.log(np.loadtxt(PER_THOUSAND) / 1000)
men, women = (
    sd.BackgroundMortality(ages, np.exp(np.interp(ages, ages[::5], r))) for r in log_rates
)
background = np.where(female, women.hazard(age + years), men.hazard(age + years))
y = sd.make_target(years, outcomes["fstat"], background=background)

# %%
# A model of the excess
# ---------------------
# The coefficients are log ratios of excess hazards. Age has a smaller effect on the excess than on
# all deaths, because part of its effect is the population's own.
families = {
    "Weibull": sd.Weibull(effect="ph"),
    "Lognormal": sd.LogNormal(effect="ph"),
    "Spline": sd.RoystonParmar(n_knots=2),
}
print(compare_families(X, y, families=families)[["family", "aic"]].round(1).to_string(index=False))
model = sd.RoystonParmar(n_knots=2).fit(X, y)
print(f"\n{report(model)}")
all_causes = sd.RoystonParmar(n_knots=2).fit(X, sd.make_target(years, outcomes["fstat"]))
ratios = np.exp([all_causes.coef_[0], model.coef_[0]])
print("\nHazard ratio for age: all causes {:.2f}, excess {:.2f}".format(*ratios))

# %%
# Net and all-cause survival
# --------------------------
# The model predicts net survival: what would be seen if nobody died of anything else. A real
# patient faces both hazards, so the first of the two lifetimes gives all-cause survival. The mean
# reaches far beyond the six years of follow-up, and so depends on the spline's tail.
patient = pd.DataFrame([[7.0, False, False]], columns=X.columns)
net, population = model.predict_distribution(patient)[0], men.distribution(70)
both = sd.first_of(net, population)
print(f"Survival to 5 years: net {net.sf(5):.3f}, all causes {both.sf(5):.3f}")
print(f"Life expectancy: patient {both.mean():.1f}, population {population.mean():.1f}")

_, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
times = np.append(0, np.geomspace(0.002, 30, 200))
band = confidence_band(model, patient, times)
ax.fill_between(times, band.lower[0], band.upper[0], color="#0072B2", alpha=0.15, linewidth=0)
ax.plot(times, net.sf(times), color="#0072B2", linestyle="--", label="Net, with 95% band")
ax.plot(times, population.sf(times), color="0.4", linestyle=":", label="Population")
ax.plot(times, both.sf(times), color="#D55E00", label="All causes")
ax.axvline(years.max(), color="grey", linewidth=0.8)
ax.text(years.max() - 0.3, 0.03, "Fitted to\nhere", ha="right", color="0.3")
ax.set(xlabel="Years since admission", ylabel="Survival", xlim=(0, 30), ylim=(0, 1.02))
ax.set_title("A man of 70, without heart failure")
ax.legend()

if plt.get_backend().lower() != "agg":  # Without a display there is nothing to show.
    plt.show()
