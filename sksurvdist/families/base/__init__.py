"""The kit from which families are made: parameters, curves, wrappers and hints."""
