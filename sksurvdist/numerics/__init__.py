"""Log-space special functions, derivatives, quadrature and root finding."""
