"""Special functions in log space, with derivatives."""
