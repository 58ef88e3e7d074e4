"""Kalman filters that run as one batch, and the smoother."""
