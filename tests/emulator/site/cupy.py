"""With this folder on PYTHONPATH, a process and its workers find emulated GPUs."""

from tests.emulator.libraries import install

install()
