"""
Choosing a family inside scikit-learn
=====================================

Which distribution suits the recurrence-free survival of 686 patients with breast cancer? The data
are the German Breast Cancer Study Group's second trial (GBSG2), which ships with scikit-survival.
A family is one more setting of a pipeline, so a grid search can choose it.
"""

# %%
import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder
from sksurv.datasets import load_gbsg2

from sksurvdist import BurrXII, Exponential, LogLogistic, LogNormal, Weibull, predict_distribution
from sksurvdist.inference import confidence_band
from sksurvdist.metrics import log_likelihood_scorer
from sksurvdist.model_selection import likelihood_ratio_test

X, y = load_gbsg2()
print(f"GBSG2: {len(y)} patients, of whom {y['cens'].sum()} had a recurrence or died.")

# %%
# The pipeline
# ------------
# Categories become indicators, and the skewed counts become logs. No covariate needs scaling.
columns = make_column_transformer(
    (OneHotEncoder(drop="first", sparse_output=False), ["horTh", "menostat", "tgrade"]),
    (
        FunctionTransformer(np.log1p, feature_names_out="one-to-one"),
        ["pnodes", "progrec", "estrec"],
    ),
    remainder="passthrough",
    verbose_feature_names_out=False,
).set_output(transform="pandas")
pipeline = Pipeline([("columns", columns), ("model", Weibull())])

# %%
# The search
# ----------
# Concordance (the C-index), which is an estimator's own ``score``, sees only the order of the
# patients' risks, and so hardly separates families. The log-likelihood of held-out patients judges
# the whole predicted distribution, so it chooses the winner.
families = [Exponential(), Weibull(), LogNormal(), LogLogistic(), BurrXII()]
search = GridSearchCV(
    pipeline,
    {"model": families},
    scoring={
        "log_likelihood": log_likelihood_scorer,
        "concordance": lambda model, X, y: model.score(X, y),
    },
    refit="log_likelihood",
    cv=KFold(5, shuffle=True, random_state=0),
).fit(X, y)

ranking = pd.DataFrame(
    {score: search.cv_results_[f"mean_test_{score}"] for score in search.scoring},
    index=[type(family).__name__ for family in families],
).sort_values("log_likelihood", ascending=False)
print("\nFamilies by the held-out log-likelihood of a patient, with cross-validated concordance")
print(ranking.to_string(float_format="{:.4f}".format))

# %%
# A test between nested families
# ------------------------------
# The Weibull distribution is the limit of Burr XII as ``k`` grows. That is a boundary, where the
# usual chi-square is the wrong null distribution; the test finds the right one.
null, alternative = (clone(pipeline).set_params(model=model) for model in (Weibull(), BurrXII()))
test = likelihood_ratio_test(null, alternative, X, y)
print(f"\nWeibull against Burr XII: statistic {test.statistic:.2f}, p = {test.pvalue:.1e}")
print(test.method)

# %%
# The winner
# ----------
# A coefficient is the log of a time ratio: a positive one lengthens life.
winner = search.best_estimator_["model"]
print(f"\nThe winner is {type(winner).__name__}. pnodes, progrec and estrec are log(1 + value).")
print(winner.summary().to_string(float_format="{:.4f}".format))
print(f"Hormone therapy multiplies the time to recurrence by {np.exp(winner.coef_[0]):.2f}.")

# %%
# One patient
# -----------
patient, years = X[:1], np.array([1, 2, 3, 5])
band = confidence_band(search, patient, 365.25 * years)
print(f"\nOne patient\n{patient.to_string(index=False)}\n")
for year, estimate, lower, upper in zip(years, band.estimate[0], band.lower[0], band.upper[0]):
    print(f"Survival to year {year}: {estimate:.3f} (95% interval {lower:.3f} to {upper:.3f})")
print(f"Median: {predict_distribution(search, patient).median()[0]:.0f} days")
