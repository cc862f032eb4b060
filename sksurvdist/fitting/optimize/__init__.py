"""Maximisation: Newton iteration, multistart, and the search of the boundary."""
