"""python -m benchmarks [NAME ...] measures every figure in the docs."""

import argparse
from importlib import import_module

from secest_ros.threads import use_one_blas_thread

SPEED = ('step', 'node', 'replay')
OTHERS = ('growth', 'steadiness', 'promises', 'recordings', 'husky', 'inertial', 'proving')
OTHERS += ('survey', 'long_calibration', 'day', 'navigation')

if __name__ == '__main__':
    parser = argparse.ArgumentParser(prog='python -m benchmarks')
    parser.add_argument(
        'names',
        nargs='*',
        metavar='NAME',
        help=f'of {", ".join(SPEED + OTHERS)}; default: the first three',
    )
    names = parser.parse_args().names or SPEED
    if unknown := set(names) - {*SPEED, *OTHERS}:
        parser.error(f'there is no benchmark {min(unknown)}')
    use_one_blas_thread()
    for name in names:
        print(f'== {name}', flush=True)
        import_module(f'benchmarks.{name}').run()
