import numpy as np
import pytest
from pymap3d import geodetic2enu

import small_bags as bags
from secest_ros import load_config
from support import results


class Drafted:
    """A bag of these sensors, and what `init` makes of it."""

    def __init__(self, secest, folder, sensors, *options):
        self._secest, self._folder = secest, folder
        self.bag, self.file = bags.write(folder / 'bag', sensors), folder / 'draft.yaml'
        self.code, output, errors = secest('init', self.bag, '--out', self.file, *options)
        self.said = output + errors
        self.tree = load_config(self.file).tree if self.code == 0 else {'sensors': {}}
        self.entries = {entry['topic']: entry for entry in self.tree['sensors'].values()}

    def reason(self, topic):
        (line,) = (
            each
            for each in self.said.splitlines()
            if topic in each.replace(',', ':').replace(':', ' ').split()
            and each.startswith('Left out')
        )
        return line

    def devices(self):
        groups = {}
        for name, entry in self.tree['sensors'].items():
            groups.setdefault(entry.get('device', name), set()).add(entry['topic'])
        return sorted(sorted(each) for each in groups.values() if len(each) > 1)

    def replay(self, origin=None):
        """Require a calm run; give the last errors of the position and the yaw."""
        assert (
            self._secest('replay', self.bag, '--config', self.file, '--out', self._folder)[0] == 0
        )
        rows = results(self._folder)[1]
        assert {row['status'] for row in rows} == {'initializing', 'ok'}
        last = rows[-1]
        time = float(last['time']) - bags.START
        if origin is None:
            origin = complex(*geodetic2enu(*self.tree.get('datum', bags.DATUM), *bags.DATUM)[:2])
        miss = complex(float(last['x']), float(last['y'])) + origin - bags.place(time)
        return abs(miss), abs(
            np.angle(np.exp(1j * (float(last.get('yaw', 'nan')) - bags.yaw(time))))
        )


@pytest.fixture
def drafted(secest, tmp_path):
    return lambda sensors, *options: Drafted(secest, tmp_path, sensors, *options)
