"""Replays a bag through the estimator, and reports on the run."""
