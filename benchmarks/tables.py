"""Prints results."""

from secest_ros.cli.printing import print_table


def table(header, rows):
    print_table(header, rows)
    print(flush=True)
