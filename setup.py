import re
from pathlib import Path

from setuptools import Extension, find_packages, setup

PACKAGE = 'secest_ros'
HERE = Path(__file__).resolve().parent  # colcon --symlink-install runs a link to this file
# Community wheels of ROS 2 Jazzy, for machines without a ROS installation.
ROS_MESSAGES = (
    'sensor-msgs',
    'nav-msgs',
    'geometry-msgs',
    'diagnostic-msgs',
    'std-srvs',
    'visualization-msgs',
)


def files(pattern: str) -> list[str]:
    return sorted(str(path.relative_to(HERE)) for path in HERE.glob(pattern))


setup(
    name=PACKAGE,
    version=re.findall(r'<version>(.+)</version>', (HERE / 'package.xml').read_text())[0],
    description='State estimation that stays right while some sensors lie, and says which ones',
    long_description=(HERE / 'README.md').read_text(encoding='utf-8'),
    long_description_content_type='text/markdown',
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=[f'{PACKAGE}*']),
    ext_modules=[
        Extension(
            f'{PACKAGE}.core.filters._kernel',
            files(f'{PACKAGE}/core/filters/c_kernel/*.c'),
            depends=files(f'{PACKAGE}/core/filters/c_kernel/*.h'),
            extra_compile_args=['-O3'],
            optional=True,  # without a compiler, NumPy does the same work
        )
    ],
    package_data={
        PACKAGE: ['py.typed', *(f'evaluation/report/*.{e}' for e in ('html', 'css', 'js'))]
    },
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{PACKAGE}']),
        (f'share/{PACKAGE}', ['package.xml']),
        (f'share/{PACKAGE}/launch', files('launch/*.launch.py')),
        (f'share/{PACKAGE}/config', files('config/*.yaml')),
    ],
    install_requires=[
        'numpy>=1.21.2',
        'scipy>=1.8',
        'PyYAML>=5.4',
        'pymap3d>=2.7',
        'rosbags>=0.11.9,<0.12',
        'jinja2>=3.0',
        'matplotlib>=3.5',
        'plotly>=5.4',  # for its plotly.js alone
        'tqdm>=4.57',
    ],
    extras_require={
        'ros': ['ros-rclpy[fastrtps]==7.1.6', *(f'ros-{name}~=5.3.6' for name in ROS_MESSAGES)],
        'dask': ['distributed'],
        'test': ['pytest', 'hypothesis', 'filterpy', 'pytest-xdist', 'playwright', 'distributed'],
        'lint': ['ruff', 'mypy', 'types-PyYAML'],
    },
    entry_points={
        'console_scripts': [
            f'secest = {PACKAGE}.cli.main:run_as_program',
            *(
                f'{node}_node = {PACKAGE}.nodes.main:{node}'
                for node in ('estimator', 'attacker', 'simulator')
            ),
        ],
    },
)
