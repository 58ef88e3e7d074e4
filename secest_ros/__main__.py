"""`python -m secest_ros` is `secest`."""

import sys

from secest_ros.cli.main import run_as_program

if __name__ == '__main__':
    sys.exit(run_as_program())
