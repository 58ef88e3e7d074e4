"""Fault detection and exclusion: the tests, the hypotheses and the protection level."""
