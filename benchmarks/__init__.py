"""Measurements of speed, steadiness and accuracy."""
