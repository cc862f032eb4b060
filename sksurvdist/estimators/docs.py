"""The docstring text that all estimators share."""

SHARED = {
    "%(parameters)s": """effect : {"aft", "ph", "po", "prh"}, default=%(effect)s
        How covariates act: by accelerated failure time, proportional hazards, proportional odds or
        proportional reversed hazards. A positive coefficient lengthens life under "aft" and "prh",
        and shortens it under "ph" and "po".
    alpha : float, default=0.0
        The strength of an elastic-net penalty on the standardised coefficients, which is subtracted
        from the mean log-likelihood. Under "aft" the coefficients are also divided by the
        distribution's spread in log time.
    l1_ratio : float, default=0.0
        The penalty's share of L1: 0 is ridge, 1 is the lasso.
    fixed : dict, default=None
        Known values of parameters or coefficients, such as ``{"shape": 2, "log_dose": 1}``. A key
        is a row of ``summary()`` or a covariate's position. A coefficient is in the units of X, and
        is not penalised: 1 makes its covariate an offset, and 0 leaves the covariate out. Under
        "aft", a covariate with a name such as "offset(log_dose)" is an offset by default.
    shape_features : list or dict, default=None
        Covariates, by name or position, that also act on the log of the first shape parameter. A
        dict, such as ``{"q": ["age"]}``, names the parameters; a signed one changes linearly.
    tol : float, default=1e-10
        The iteration has converged when a Newton step would add less than this to the
        log-likelihood. Rounding error grows with the sample, so for n > 100 units the tolerance
        is ``tol * n / 100``, up to ``tol * 1e4``.
    max_iter : int, default=200
        The most Newton steps in one local optimisation. A fit may make several of those.
    n_jobs : int, default=None
        The number of threads over the data, from 500,000 rows on. Results do not depend on it.""",
    "%(attributes)s": """Attributes
    ----------
    params_ : dict
        The parameters of the baseline, which is a unit with the mean covariates. One that diverges
        on a boundary is ``inf``.
    coef_ : ndarray of shape (n_features,)
        In the units of X: log time ratios under "aft", and log hazard ratios under "ph". A constant
        or collinear covariate gets zero.
    shape_coef_ : dict
        For each parameter that takes covariates of its own, their coefficients.
    intercept_ : float
        Under "aft", for a family with a ``scale``, the log of that scale at X = 0. Otherwise
        ``-X_mean_ @ coef_``: under "ph", the log hazard ratio of a unit with X = 0 to the baseline,
        and not a log baseline hazard.
    X_mean_ : ndarray of shape (n_features,)
        The weighted means of the covariates.
    log_likelihood_, aic_, bic_ : float
        The log-likelihood of the times, without the penalty, and Akaike's and the Bayesian
        information criteria.
    n_parameters_ : int or float
        The number of free parameters; under a penalty, the effective degrees of freedom.
    boundary_ : str or None
        The limiting distribution, if the maximum lies on a boundary of the parameter space.
    converged_ : bool
        Whether the local optimisation that gave the estimate converged.
    n_iter_ : int
        Its number of Newton steps.
    unique_times_ : ndarray
        The distinct training times.
    n_features_in_ : int
        The number of covariates.
    feature_names_in_ : ndarray of str
        Defined only if X had column names.""",
}


def fill(estimator: type) -> None:
    """Put the shared text into a class's docstring."""
    if not (doc := estimator.__doc__):
        return
    # From Python 3.13, the compiler removes a docstring's indentation.
    indent = "\n    " if "\n    Parameters" in doc else "\n"
    for marker, text in SHARED.items():
        doc = doc.replace(marker, text.replace("\n    ", indent))
    # Until the dataclass decorator has run, a default may still be wrapped in a field.
    effect = getattr(estimator, "effect", None)
    effect = getattr(effect, "default", effect)
    estimator.__doc__ = doc.replace("%(effect)s", f'"{effect}"' if effect else "None")
