"""Nodes that are forked from a process which has done their imports, for a quarter of the CPU.

ROS starts only after the fork, so each has its own context and DDS participant.
"""

import multiprocessing
import os
import subprocess
import sys

from apjsc_ros.harness.processes import Child
from apjsc_ros.nodes import main

NODES = ('sampler', 'relay', 'estimator', 'player', 'monitor')
_server = multiprocessing.get_context('forkserver')
_server.set_forkserver_preload([f'apjsc_ros.nodes.{name}.node' for name in NODES])


def _run(arguments, environment, log):
    for stream in (sys.stdout, sys.stderr):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream.fileno())
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = arguments
    sys.exit(main.run(arguments[0]))


class Fork:
    """As much of ``subprocess.Popen`` as the tests use."""

    def __init__(self, arguments, log):
        self._process = _server.Process(target=_run, args=(arguments, dict(os.environ), str(log)))
        self._process.start()
        self.args, self.pid, self.kill = arguments, self._process.pid, self._process.kill

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)


class ForkedNode(Child):
    def __init__(self, arguments, log):
        log.touch()
        self._log, self._interrupted, self.process = log, False, Fork(arguments, log)
