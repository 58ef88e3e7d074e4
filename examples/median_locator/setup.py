from setuptools import setup

NAME = 'median_locator'

setup(
    name=NAME,
    version='1.0.0',
    py_modules=[NAME],
    data_files=[
        ('share/ament_index/resource_index/packages', [f'resource/{NAME}']),
        (f'share/{NAME}', ['package.xml']),
    ],
    extras_require={'test': ['pytest']},
    entry_points={'console_scripts': [f'{NAME} = {NAME}:main']},
)
