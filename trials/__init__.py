"""Experiments that the tests and the benchmarks share."""
