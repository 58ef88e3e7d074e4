"""python -m proving_ground prove|survey|calibrate"""

import sys

from secest_ros.threads import use_one_blas_thread

if __name__ == '__main__':
    use_one_blas_thread()
    from proving_ground.cli import main  # only now, since it loads NumPy

    sys.exit(main())
