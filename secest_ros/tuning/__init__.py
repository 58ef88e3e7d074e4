"""Drafts a configuration from a bag or an EKF's file, and fits it to a clean bag."""
