"""Private: attacks on messages, the simulated plant, and scoring against both."""
