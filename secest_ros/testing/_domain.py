"""A ROS domain that no other test on this machine is using, on loopback."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

_DOMAINS = range(1, 102)  # the ports of higher ones are among those that Linux hands out
_FIRST_PORT, _PORTS = 7400, 250  # of a domain, in DDS


@contextmanager
def own_domain() -> Iterator[int]:
    """Claim one, and put it in the environment for as long as the block lasts."""
    with ExitStack() as stack:
        domain = _claim(stack)
        variables = {'ROS_DOMAIN_ID': str(domain), 'ROS_AUTOMATIC_DISCOVERY_RANGE': 'LOCALHOST'}
        if os.environ.get('ROS_DISTRO') == 'humble':
            variables['ROS_LOCALHOST_ONLY'] = '1'
        stack.enter_context(patch.dict(os.environ, variables))
        for name in 'ROS_STATIC_PEERS', 'ROS_DISCOVERY_SERVER':  # these reach other machines
            os.environ.pop(name, None)
        yield domain


def _claim(stack: ExitStack) -> int:
    """Hold the domain's last port, which the system frees however this process ends."""
    first = os.getpid() % len(_DOMAINS)  # so that a domain that was just left is seldom next
    users_own = os.environ.get('ROS_DOMAIN_ID')
    for domain in list(_DOMAINS[first:]) + list(_DOMAINS[:first]):
        claim = socket.socket()
        try:
            claim.bind(('127.0.0.1', _FIRST_PORT + _PORTS * (domain + 1) - 1))
        except OSError:
            claim.close()
            continue
        stack.callback(claim.close)
        if str(domain) != users_own:  # where a real robot may be
            return domain
    raise RuntimeError(f'All {len(_DOMAINS)} ROS domains are taken. Run fewer tests at once.')
