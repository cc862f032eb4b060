"""Parametric survival and reliability models as scikit-learn estimators."""
