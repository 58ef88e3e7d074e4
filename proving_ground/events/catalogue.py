"""Which kinds of event can befall which kit, and the draw of a drive's events."""

from typing import NamedTuple

import numpy as np

from proving_ground.events import attacks, everyday, rare_attacks, rare_faults
from proving_ground.events.scene import Scene
from proving_ground.kits import KITS
from proving_ground.topics import GNSS


class Kinds(NamedTuple):
    """Each maps a kind to what it needs of a kit, among the words of `_traits`."""

    everyday: dict
    attacks: dict


BASIC = Kinds(
    {
        everyday.spin: 'wheels',
        everyday.stuck: 'wheels',
        everyday.carried: 'wheels',
        everyday.new_ground: 'wheels',
        everyday.outage: '',
        everyday.dropout: '',
        everyday.poor_fixes: 'receiver',
        everyday.multipath: '',
        everyday.gyro_warms: '',
        everyday.kerb: '',
        everyday.park: '',
    },
    {
        attacks.jump: '',
        attacks.drift: '',
        # To an IMU alone, so gentle an acceleration is its own bias.
        attacks.pull: 'wheels',
        attacks.flicker: '',
        attacks.stretch: '',
        attacks.veer: '',
        attacks.freeze: '',
        attacks.jam_then_spoof: '',
        attacks.modest_drift: 'receiver',
        attacks.wheels_lie: 'wheels',
    },
)
RARE = Kinds(
    {
        rare_faults.iron: 'compass',
        rare_faults.flat_tyre: 'wheels',
        rare_faults.slide: 'wheels',
        rare_faults.lift: 'indoors height',
        rare_faults.ferry: 'wheels receiver',
        rare_faults.skid: 'wheels',
        rare_faults.frozen_wheels: 'wheels',
        rare_faults.relocalise: 'localiser',
    },
    {
        rare_attacks.replayed: '',
        rare_attacks.wandering: '',
        rare_attacks.ease_back: '',
        rare_attacks.while_parked: '',
        rare_attacks.jump_and_drift: '',
        rare_attacks.false_height: 'height',
        rare_attacks.false_yaw: 'localiser',
        rare_attacks.twice: '',
    },
)
CHOICES = {
    'basic': BASIC,
    'more': Kinds(BASIC.everyday | RARE.everyday, BASIC.attacks | RARE.attacks),
    'rare': RARE,
}


def usable(kinds, kit):
    """List those of the kinds that make sense for a kit."""
    return [kind for kind, needs in kinds.items() if set(needs.split()) <= _traits(KITS[kit])]


def draw(seed, kit, number, choice='basic'):
    """Draw an everyday fault, and then an attack or, in a third of the drives, a second fault.

    Beyond the basic choice, every fourth drive has a third event, of either sort.
    """
    is_basic, (faults, lies) = choice == 'basic', CHOICES[choice]
    key = [
        seed,
        list(KITS).index(kit),
        number,
        *([] if is_basic else [list(CHOICES).index(choice)]),
    ]
    rng = np.random.default_rng(key)
    turns = [faults, lies if number % 3 else faults]
    if not is_basic and number % 4 == 3:
        turns.append(faults | lies)
    start, events = rng.uniform(45, 60), []
    for kinds in turns:
        # No rare fault befalls a robot that has only an IMU and a receiver.
        fitting = usable(kinds, kit) or usable(BASIC.everyday, kit)
        events.append(fitting[rng.integers(len(fitting))](Scene(rng, start, kit)))
        start = min(events[-1].end + rng.uniform(6, 30), 125 if is_basic else np.inf)
    return events


def _traits(kit):
    traits = {*kit.sensors, 'receiver' if kit.position == GNSS else 'localiser'}
    if not traits & {'gps', 'rtk'}:
        traits.add('indoors')
    if not kit.is_planar:
        traits.add('height')  # the planar model reads none, and does not feel a lift
    return traits
