"""Runs the real executables on loopback, for the benchmarks and the tests."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PATIENCE = 60.0  # seconds that any condition may take


def isolate():
    """Keep every packet on loopback, in a domain that concurrent runs are unlikely to share."""
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    os.environ['ROS_DOMAIN_ID'] = str(1 + os.getpid() % 89)
    if os.environ.get('ROS_DISTRO') == 'humble':
        os.environ['ROS_LOCALHOST_ONLY'] = '1'


def megabytes(process='self'):
    pages = int(Path(f'/proc/{process}/statm').read_text().split()[1])
    return pages * os.sysconf('SC_PAGE_SIZE') / 1e6


class Process:
    """A child process, with its output in a file."""

    def __init__(self, command, log, environment=None):
        self._log = Path(log)
        with self._log.open('w') as file:
            self.popen = subprocess.Popen(
                command, stdout=file, stderr=subprocess.STDOUT, env=environment
            )

    def output(self):
        return self._log.read_text()

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        try:
            return self.popen.wait(20)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            return self.popen.wait()

    def cpu_seconds(self):
        tasks = Path(f'/proc/{self.popen.pid}/task').glob('*/schedstat')
        return sum(int(each.read_text().split()[0]) for each in tasks) / 1e9

    def megabytes(self):
        return megabytes(self.popen.pid)


class Stage:
    """A node of this process, and the processes that it talks to."""

    def __init__(self, stack):
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from secest_ros.nodes.runtime import make_executor

        self._stack = stack
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._started = 0
        self.environment = None  # of the processes started from now on
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        stack.callback(rclpy.try_shutdown)
        self.node = rclpy.create_node('probe')
        stack.callback(self.node.destroy_node)
        self._executor = make_executor()
        self._executor.add_node(self.node)
        stack.callback(self._executor.shutdown)

    def python(self, *arguments):
        self._started += 1
        process = Process(
            [sys.executable, *map(str, arguments)],
            self.folder / f'{self._started}.log',
            self.environment,
        )
        self._stack.callback(process.stop)
        return process

    def start(self, name, config=None, *arguments):
        """Start estimator_node, attacker_node or simulator_node, with ROS arguments."""
        file = [] if config is None else ['-p', f'config_file:={config}']
        return self.python('-m', 'secest_ros.nodes.main', name, '--ros-args', *file, *arguments)

    def listen(self, kind, topic, qos=1000, keep=lambda message: message):
        """Give a list that fills as the stage spins."""
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(keep(message)), qos)
        return heard

    def until(self, condition, patience=PATIENCE):
        """Spin until the condition holds, and give its value."""
        deadline = time.monotonic() + patience
        while not (value := condition()):
            if time.monotonic() > deadline:
                logs = '\n'.join(
                    each.read_text()[-2000:] for each in sorted(self.folder.glob('*.log'))
                )
                raise TimeoutError(f'The condition never held. The processes said:\n{logs}')
            self._executor.spin_once(timeout_sec=0.01)
        return value

    def spin_for(self, seconds):
        from rclpy.task import Future

        self._executor.spin_until_future_complete(Future(), timeout_sec=seconds)

    def call(self, kind, service, request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        # An answer is lost if it comes before DDS has matched the server with a new client.
        future = client.call_async(request)
        with suppress(TimeoutError):
            self.until(future.done, PATIENCE / 4)
        future = future if future.done() else client.call_async(request)
        self.until(future.done)
        return future.result()

    def set_parameter(self, node, name, value):
        """Give the node's answer."""
        from rcl_interfaces.srv import SetParameters
        from rclpy.parameter import Parameter

        parameters = [Parameter(name, value=value).to_parameter_msg()]
        request = SetParameters.Request(parameters=parameters)
        return self.call(SetParameters, f'/{node}/set_parameters', request).results[0]


@contextmanager
def stage():
    """Give a stage, and end every process that it started."""
    isolate()
    with ExitStack() as stack:
        yield Stage(stack)
