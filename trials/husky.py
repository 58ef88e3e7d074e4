"""Spoofs the one GPS of the Husky recording."""

import numpy as np

from trials import branching

BAG = 'husky_gps.bag'
AFTERMATH = 25  # seconds that an attack is followed for after its end


def configure(recordings, folder, *options):
    return branching.configure(recordings / BAG, folder, 150, '--trust', '/imu/data', *options)


class Husky(branching.Branching):
    def __init__(self, recordings, file, starts):
        super().__init__(recordings / BAG, file, starts)

    def spoof(self, start, seconds, degrees, jump=0.0, drift=0.0):
        """Move the fixes, in a direction that counts from east to north."""
        way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        return self.attack('/fix', start, seconds, AFTERMATH, way * jump, way * drift)
