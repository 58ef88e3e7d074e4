"""Tests of your own nodes under attack, for plain pytest and for launch_testing."""

from secest_ros.testing._errors import Errors
from secest_ros.testing._rig import Rig

__all__ = ['Errors', 'Rig']
