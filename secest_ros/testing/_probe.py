"""A node of the test's own, the processes around it, and waiting on what they do."""

import os
import sys
import tempfile
import time
import weakref
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stderr, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from secest_ros.testing._domain import own_domain
from secest_ros.testing._process import Process

TIMEOUT = 60.0  # seconds
_Value = TypeVar('_Value')
_Self = TypeVar('_Self', bound='Probe')


class Probe:
    """The part of `Rig` that knows nothing of attacks or estimates."""

    def __init__(self) -> None:
        stack = ExitStack()
        self._finalizer = weakref.finalize(self, stack.close)
        self._domain = stack.enter_context(own_domain())
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix='secest_')))
        self._processes: list[Process] = []
        # The node goes first: a killed process may hold a lock of Fast DDS's shared memory.
        self._stopping, self._leaving = (stack.enter_context(ExitStack()) for _ in range(2))

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """End every process, and leave the domain."""
        self._finalizer()

    @cached_property
    def node(self) -> Any:
        """An rclpy node in the rig's domain. It spins while the rig waits."""
        import rclpy

        from secest_ros.nodes.runtime import make_executor

        context = rclpy.Context()
        context.init(args=[], domain_id=self._domain)
        self._leaving.callback(context.try_shutdown)
        node = rclpy.create_node('probe', context=context)
        self._leaving.callback(node.destroy_node)
        with redirect_stderr(sys.__stderr__):  # it wants a real file, which pytest's may not be
            self._executor = make_executor(context=context)
        self._executor.add_node(node)
        self._leaving.callback(self._executor.shutdown)
        return node

    def listen(
        self, kind: Any, topic: str, qos: Any = 1000, keep: Callable[[Any], Any] = lambda m: m
    ) -> list[Any]:
        """Give a list that fills with a topic's messages, or with what to `keep` of each."""
        heard: list[Any] = []
        self.node.create_subscription(kind, topic, lambda each: heard.append(keep(each)), qos)
        return heard

    def until(self, condition: Callable[[], _Value], timeout: float = TIMEOUT) -> _Value:
        """Spin until a condition holds, and give its value. Raises `TimeoutError`."""
        return self._wait(condition, timeout, 'the condition', is_fragile=False)

    def spin_for(self, seconds: float) -> None:
        """Let time pass."""
        from rclpy.task import Future

        assert self.node
        self._executor.spin_until_future_complete(Future(), timeout_sec=seconds)

    def call(self, kind: Any, service: str, request: Any) -> Any:
        """Call a service, and give its answer."""
        client = self.node.create_client(kind, service)
        self._wait(client.service_is_ready, TIMEOUT, f'the service {service}', is_fragile=False)
        # An answer is lost if it comes before DDS has matched the server with a new client.
        future = client.call_async(request)
        with suppress(TimeoutError):
            self.until(future.done, TIMEOUT / 4)
        future = future if future.done() else client.call_async(request)
        self._wait(future.done, TIMEOUT, f'an answer from {service}', is_fragile=False)
        return future.result()

    def set_parameter(self, node: str, name: str, value: Any) -> Any:
        """Set a parameter of any node, and give its SetParametersResult."""
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f'/{node.lstrip("/")}/set_parameters', request).results[0]

    def _spawn(self, name: str, command: Sequence[str], environment: Any = None) -> Process:
        log = self._folder / str(len(self._processes)) / f'{name}.log'
        log.parent.mkdir()
        self._processes.append(process := Process(command, log, environment))
        self._stopping.callback(process.stop)
        return process

    def _wait(
        self, condition: Callable[[], _Value], timeout: float, what: str, is_fragile: bool = True
    ) -> _Value:
        """If it `is_fragile`, a process that fails ends the wait at once."""
        __tracebackhide__ = True
        node, began = self.node, time.monotonic()
        while not (value := condition()):
            has_failed = is_fragile and any(each.has_failed() for each in self._processes)
            if (waited := time.monotonic() - began) > timeout or has_failed:
                nodes = ', '.join(sorted(set(node.get_node_names()) - {'probe'})) or 'none'
                lines = (
                    f'Waited {waited:.0f} s in vain for {what}.',
                    *self._seen(),
                    f'Nodes: {nodes}.',
                )
                raise TimeoutError(os.linesep.join([*lines, *map(str, self._processes)]))
            self._executor.spin_once(timeout_sec=0.01)
        return value

    def _seen(self) -> list[str]:
        """Give what a failure should tell of, beside the nodes and the processes."""
        return []
