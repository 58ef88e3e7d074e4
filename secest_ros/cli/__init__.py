"""Private: the `secest` command. Argument parsing and printing only."""
