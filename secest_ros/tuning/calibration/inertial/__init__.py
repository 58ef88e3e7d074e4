"""Calibrates the inertial model, by the errors of its predictions."""
