"""With this folder on PYTHONPATH, a process and its workers find emulated GPUs."""

import sys

from tests.emulator.libraries import install

install()
# A thread that waited for this import still gets this module, and not the one that has taken its place.
globals().update(vars(sys.modules["cupy"]))
