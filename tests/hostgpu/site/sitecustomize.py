"""On PYTHONPATH, this gives any process, such as a batch's worker, the real CuPy on the host."""

import atexit
import sys

from tests.hostgpu import driver

_exit, _status = sys.exit, [0]


def _exit_with(status=0):
    _status[0] = status if isinstance(status, int) else int(status is not None)
    _exit(status)


def _failed(*error, show=sys.excepthook):
    _status[0] = 1
    show(*error)


driver.install()
sys.exit, sys.excepthook = _exit_with, _failed
atexit.register(lambda: driver.leave(_status[0]))
