"""Kalman filters that run as one batch."""
