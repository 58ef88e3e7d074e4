"""Private: the estimation itself, on NumPy and SciPy alone."""
