"""The docstring text that all estimators share."""

SHARED = {
    "%(parameters)s": """effect : {"aft", "ph", "po", "prh"}
        How covariates act: by accelerating time, or by multiplying the hazard, the odds of
        failure or the reversed hazard. A positive coefficient lengthens life under "aft" and
        "prh", and shortens it under "ph" and "po".
    alpha : float, default=0.0
        The strength of an elastic-net penalty on the standardised coefficients, against the mean
        log-likelihood. Under "aft" they count in units of the law's spread.
    l1_ratio : float, default=0.0
        The penalty's share of L1: 0 is ridge, 1 is the lasso.
    fixed : dict, optional
        Values at which to hold parameters or coefficients, such as ``{"shape": 2, "log_dose": 1}``.
        A key is a row of ``summary()`` or a column's position. A coefficient is in the units of X,
        and is not penalised: 1 makes its column an offset, and 0 leaves the column out.
    shape_features : list or dict, optional
        Columns, by name or position, that also act on the first shape parameter, through its log.
        A dict, such as ``{"q": ["age"]}``, names the parameters; a signed one is moved linearly.
    tol : float, default=1e-10
        A climb ends when a Newton step would add less than this to the log-likelihood.
    max_iter : int, default=200
        The most Newton steps in one climb.
    n_jobs : int, optional
        Threads over blocks of rows. Results do not depend on it.""",
    "%(attributes)s": """Attributes
    ----------
    params_ : dict
        The baseline's parameters at the mean row; ``inf`` where one diverges at a limit.
    coef_ : ndarray of shape (n_features,)
        In the units of X. A constant or collinear column gets zero.
    shape_coef_ : dict
        For each parameter that takes covariates of its own, their coefficients.
    intercept_ : float
        Under "aft", the log of ``scale`` at X = 0. Otherwise, the linear predictor there.
    X_mean_ : ndarray of shape (n_features,)
        The weighted mean row.
    log_likelihood_, aic_, bic_ : float
        On the time scale, without the penalty.
    n_parameters_ : int or float
        The number of free parameters; under a penalty, the effective degrees of freedom.
    boundary_ : str or None
        The name of the limit at which the maximum lies.
    converged_ : bool
    n_iter_ : int
        The Newton steps of the climb that found the maximum.
    unique_times_ : ndarray
        The distinct training times.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Defined only if X had column names.""",
}


def fill(estimator: type) -> None:
    """Put the shared text into a class's docstring."""
    for marker, text in SHARED.items():
        if estimator.__doc__:
            estimator.__doc__ = estimator.__doc__.replace(marker, text)
