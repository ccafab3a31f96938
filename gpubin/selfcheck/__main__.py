"""The quick check of one GPU that precedes a batch: every operation, on a small page."""

import sys

from gpubin import backends, selfcheck
from gpubin.backends.cuda import devices

with devices.using(int(sys.argv[1])):
    for check in selfcheck.operation_checks(selfcheck.sample_page()[:97, :150]):
        if not selfcheck.passes(check, backends.select("cuda")):
            sys.exit(f"{check.name} gives a wrong result")
