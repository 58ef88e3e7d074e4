"""Sends a service's reply again, if DDS has not yet found the client that asked.

A new client's request can arrive before the announcement of its reader. The middleware then waits
0.1 s and drops the reply, and Nav2's lifecycle manager would wait for it for good.
"""

import warnings
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation

PAUSE = 1.0  # seconds between tries, each of which may block for 0.1 s
_TRIES = 8  # Fast DDS repeats a lost announcement within some 3 s
_MOST_WAITING = 8
_DROPPED = 'failed to send response'


class Replies:
    """The replies that wait for their clients."""

    def __init__(self, warn: Callable[[str], Any]) -> None:
        self._warn = warn
        self._waiting = deque[Callable[[], None]](maxlen=_MOST_WAITING)

    def guard(self, service: Any) -> None:
        """Take over a service's sending."""
        service.send_response = partial(self._send, service.srv_name, service.send_response, _TRIES)

    def retry(self) -> None:
        """Try the one that has waited longest."""
        if self._waiting:
            self._waiting.popleft()()

    def _send(self, name: str, send: Callable[..., None], tries: int, *reply: Any) -> None:
        if _is_sent(send, *reply):
            return
        if tries > 1:
            self._waiting.append(partial(self._send, name, send, tries - 1, *reply))
        else:
            self._warn(f'A client of {name} does not take its reply. Check its QoS.')


def _is_sent(send: Callable[..., None], *reply: Any) -> bool:
    """A dropped reply is a warning in rclpy, and an error in its older releases."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings('always', _DROPPED)
        try:
            send(*reply)
        except rclpy_implementation.RCLError:
            return False
    return not any(str(each.message).startswith(_DROPPED) for each in caught)
