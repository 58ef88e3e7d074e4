"""Drafts a configuration from a bag, or from a robot_localization file."""
