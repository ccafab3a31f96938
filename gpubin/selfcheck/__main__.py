"""The quick check of one GPU that precedes a batch: the operations that are named, on a small page."""

import sys

from gpubin import backends, selfcheck
from gpubin.backends.cuda import devices

devices.use(int(sys.argv[1]))
for check in selfcheck.operation_checks(selfcheck.sample_page()[:97, :150]):
    if check.name.split()[0] in sys.argv[2:] and not selfcheck.passes(check, backends.select("cuda")):
        sys.exit(f"{check.name} gives a wrong result")
