"""Fits a configuration's noise to a clean bag."""
