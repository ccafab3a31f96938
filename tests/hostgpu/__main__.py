"""Checks and counts on the real CuPy, as JSON. Each needs a process of its own, free of the quick stand-in."""

import functools
import json
import logging
import sys
import tempfile
import traceback
from pathlib import Path

import numpy as np
from PIL import Image

import gpubin
from gpubin import backends, methods, pipeline, selfcheck, sharing
from tests.hostgpu import driver
from tests.hostgpu.driver import log
from tests.support import text_page

CROP = np.s_[:448, :512]


def operations():
    """The checks that fail."""
    driver.install()
    checks = selfcheck.operation_checks(selfcheck.sample_page())
    return [check.name for check in checks if not selfcheck.passes(check, backends.select("cuda"))]


def every_method():
    """For each, with a CuPy array in and out: the share of pixels off, and the share allowed."""
    driver.install()
    import cupy

    # With a border, so that the guard has work.
    page, found = np.pad(selfcheck.sample_page()[:120, :200], ((9, 9), (20, 9), (0, 0)), constant_values=9), {}
    for command, call in (("run", gpubin.binarize), ("enhance", gpubin.enhance)):
        for name, method in methods.BY_COMMAND[command].items():
            for given in method.variants():
                result, expected = call(cupy.asarray(page), name, "cuda", **given), call(page, name, "numpy", **given)
                assert isinstance(result, cupy.ndarray)
                off = abs(result.get().astype(int) - expected) > method.gives_grey
                found[f"{command} {name} {given}"] = off.mean(), method.agreement
    return found


def rating():
    """What `auto` says of a very grainy page that is on the device, and of the same on the CPU."""
    driver.install()
    import cupy

    page = text_page(ink=165, noise=14)[0]
    results = gpubin.process(cupy.asarray(page), backend="cuda"), gpubin.process(page, backend="cpu")
    return [{"doubt": each.doubt, "belief": float(each.belief.mean()), **each.chosen} for each in results]


def counts(path, *names):
    """For each method, a warm crop of that page as `run` does it, rating included.

    Compilations are those that the methods before it have not made.
    """
    driver.install()
    page, found = np.array(Image.open(path).convert("L"))[CROP], {}
    for name in names:
        method = methods.find(name)
        settings = pipeline.PageSettings(
            method, method.configure({"scale": 1} if "scale" in vars(method.params()) else {})
        )
        log.clear()
        sharing.on_gpu(functools.partial(pipeline.process, page[:96, :128].copy(), settings))
        compilations = log.compilations
        log.clear()
        done = sharing.on_gpu(functools.partial(pipeline.process, page, settings))[None]
        off = done.result.image != pipeline.process(page, settings, backends.select("cpu"))[None].result.image
        over_a_page = [launch for launch in log.launches if launch.moved >= 2 * page.size]
        found[name] = {
            "off": off.mean(),
            "launches": len(log.launches),
            "syncs": log.syncs,
            "compilations": compilations + log.compilations,
            "instructions": sum(launch.instructions for launch in log.launches) / page.size,
            "doubles": sum(launch.doubles for launch in log.launches) / page.size,
            "bytes": (sum(launch.moved for launch in log.launches) + log.moved) / page.size,
            "fewest blocks": min((launch.blocks, launch.name) for launch in over_a_page),
        }
    return found


def old_card():
    """What `auto` makes of a card that NVRTC no longer compiles for."""
    driver.install(architecture=52)
    messages = []
    logging.getLogger("gpubin").addFilter(lambda record: messages.append(record.getMessage()))
    page = selfcheck.sample_page()
    same = [np.array_equal(gpubin.binarize(page, "otsu"), gpubin.binarize(page, "otsu", "cpu")) for _ in range(2)]
    return {"same": same, "messages": [message for message in messages if "GPU" in message]}


def second_device():
    """The devices that a worker sets when it is given device 1."""
    driver.install(count=2)
    from gpubin.batch import entries, page, settings, source, tasks

    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(selfcheck.sample_page()).save(f"{folder}/a.png")
        scan = source.Source.at(f"{folder}/a.png")
        work = tasks.Task(0, scan, entries.ScanPage(scan, 1, settings.RunSettings.of("run", "otsu", {})))
        outcome = page.process(work, tasks.Resources(Path(folder), "cuda", 300, device=1))
    return {"error": outcome.error, "backend": outcome.results[0].backend, "devices": sorted(log.devices_set)}


if __name__ == "__main__":
    try:
        print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
    except Exception:
        traceback.print_exc()
        driver.leave(1)
    driver.leave()
