"""The services of a managed node, and the bond that Nav2's lifecycle manager expects of it.

rclpy's own LifecycleNode dies of a transition that does not apply, and the manager asks for those
after any failure. bondpy beats from a thread, which would go on in a node that hangs.
"""

import uuid
from collections.abc import Callable
from importlib import import_module
from typing import Any

from lifecycle_msgs import msg, srv

from secest_ros.nodes.runtime import OUTPUT, ConfiguredNode
from secest_ros.sensors.messages import set_stamp

_STATES = {
    label: msg.State(id=getattr(msg.State, f'PRIMARY_STATE_{label.upper()}'), label=label)
    for label in ('unconfigured', 'inactive', 'active', 'finalized')
}
_TRANSITIONS = [
    msg.TransitionDescription(
        transition=msg.Transition(
            id=getattr(msg.Transition, f'TRANSITION_{name.upper()}'), label=name.split('_')[-1]
        ),
        start_state=_STATES[start],
        goal_state=_STATES[goal],
    )
    for name, start, goal in (
        ('configure', 'unconfigured', 'inactive'),
        ('activate', 'inactive', 'active'),
        ('deactivate', 'active', 'inactive'),
        ('cleanup', 'inactive', 'unconfigured'),
        *((f'{each}_shutdown', each, 'finalized') for each in list(_STATES)[:-1]),
    )
]
_HEARTBEAT, _BOND_TIMEOUT = 0.1, 4.0  # seconds, as in Nav2's own servers


class Lifecycle:
    """Every transition succeeds, for the configuration was checked at the start."""

    def __init__(self, node: ConfiguredNode, entered: Callable[[str], None]) -> None:
        """`entered` is called with the label of each new state."""
        self._node, self._entered, self._state = node, entered, _STATES['unconfigured']
        self._events = node.create_publisher(msg.TransitionEvent, '~/transition_event', OUTPUT)
        self._serve(srv.GetState, 'get_state', lambda: {'current_state': self._state})
        states = {'available_states': list(_STATES.values())}
        self._serve(srv.GetAvailableStates, 'get_available_states', lambda: states)
        for name, listed in (
            ('get_available_transitions', self._available),
            ('get_transition_graph', lambda: _TRANSITIONS),
        ):
            self._serve(srv.GetAvailableTransitions, name, _as_transitions(listed))
        node.create_service(srv.ChangeState, '~/change_state', self._change)
        self._bond, self._instance = self._bond_publisher(), ''
        node.every(_HEARTBEAT, self._beat)

    def _serve(self, kind: Any, name: str, answer: Callable[[], dict[str, Any]]) -> None:
        self._node.create_service(kind, f'~/{name}', lambda *_: kind.Response(**answer()))

    def _bond_publisher(self) -> Any:
        try:
            return self._node.create_publisher(import_module('bond.msg').Status, 'bond', OUTPUT)
        except ImportError:
            self._node.get_logger().warning(
                "Nav2's lifecycle manager will get no bond. Install ros-$ROS_DISTRO-bond, or set "
                "the manager's bond_timeout to 0."
            )
            return None

    def _available(self) -> list[Any]:
        return [each for each in _TRANSITIONS if each.start_state == self._state]

    def _change(self, request: Any, response: Any) -> Any:
        key = 'label' if request.transition.label else 'id'
        wanted = getattr(request.transition, key)
        for each in self._available():
            if getattr(each.transition, key) == wanted:
                self._take(each)
                response.success = True
                break
        return response

    def _take(self, step: Any) -> None:
        self._beat(is_alive=False)
        self._state = step.goal_state
        self._instance = str(uuid.uuid4()) if self._state.label == 'active' else ''
        self._entered(self._state.label)
        self._events.publish(
            msg.TransitionEvent(
                transition=step.transition, start_state=step.start_state, goal_state=step.goal_state
            )
        )

    def _beat(self, is_alive: bool = True) -> None:
        if self._bond is not None and self._instance:
            status = self._bond.msg_type(id=self._node.get_name(), instance_id=self._instance)
            status.active = is_alive
            status.heartbeat_period, status.heartbeat_timeout = _HEARTBEAT, _BOND_TIMEOUT
            set_stamp(status, self._node.now())
            self._bond.publish(status)


def _as_transitions(listed: Callable[[], list[Any]]) -> Callable[[], dict[str, Any]]:
    return lambda: {'available_transitions': listed()}
