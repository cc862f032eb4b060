"""Log-space special functions, derivatives, quadrature and root finding."""

# Importing the rules teaches jets the functions of NumPy and SciPy.
from sksurvdist.numerics import rules  # noqa: F401
