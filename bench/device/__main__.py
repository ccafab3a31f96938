"""On a GPU: whether the `cuda` backend is right, how fast it is, and how busy a batch keeps the card.

Each part is a process of its own with a time limit, and adds to the report a line at a time. So a crash or a hang costs
only the rest of that part.
"""

import argparse
import importlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from bench.common import machine
from bench.device.setup import Setup
from gpubin import backends
from gpubin.backends import threads

ROOT = Path(__file__).parents[2]
# With their seconds. Checks share the card with one another; what is timed has it alone.
PARTS = {"right": 210, "fast": 110, "batches": 140}
_REHEARSAL_SECONDS = 1200


def _refusal() -> str | None:
    if problem := backends.cuda_problem():
        return problem
    import cupy

    name = cupy.cuda.runtime.getDeviceProperties(0)["name"].decode()
    return "its CuPy is a stand-in" if name in ("host", "emulator") else None


def _part(name: str, setup: Setup) -> bool:
    shards = min(max(threads.cores() // 2, 1), 8) if name == "right" else 1
    environment = dict(os.environ)
    if setup.rehearsal:
        paths = [str(ROOT / "tests/hostgpu/site"), str(ROOT), *filter(None, [environment.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(paths)
    command = [
        sys.executable,
        "-m",
        "bench.device",
        str(setup.folder),
        *["--rehearse"] * setup.rehearsal,
        "--part",
        name,
    ]
    started, limit = time.monotonic(), _REHEARSAL_SECONDS if setup.rehearsal else PARTS[name]
    running = [
        subprocess.Popen([*command, str(shard), str(shards)], env=environment, start_new_session=True)
        for shard in range(shards)
    ]
    try:
        statuses = [process.wait(max(started + limit - time.monotonic(), 0)) for process in running]
        outcome = f"failed ({statuses})" if any(statuses) else "done"
    except subprocess.TimeoutExpired:
        outcome = "cut short"
    finally:
        for process in running:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    setup.say(f"\n{name}: {outcome} after {time.monotonic() - started:.0f} s")
    return outcome == "done"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.device", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("OUT", "."), help="for device.md")
    parser.add_argument(
        "--rehearse", action="store_true", help="tiny, with the real CuPy on the host; times mean nothing"
    )
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--part", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    setup = Setup(args.folder.resolve(), args.rehearse)
    if args.part:
        name, shard, shards = args.part
        return importlib.import_module(f"bench.device.{name}").run(setup, int(shard), int(shards))
    if not args.rehearse and (refusal := _refusal()):
        sys.exit(f"this needs a real GPU: {refusal}. --rehearse runs it on the host")
    setup.folder.mkdir(parents=True, exist_ok=True)
    setup.say(
        f"# {'A rehearsal on the host, whose times mean nothing' if args.rehearse else 'On a GPU'}\n\n{machine()}"
    )
    done = [_part(name, setup) for name in args.only]
    return int(not all(done))


if __name__ == "__main__":
    sys.exit(main())
