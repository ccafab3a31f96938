"""Times by device events, as shares of what the card was measured to do, and beside peers."""

import json
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import cupy
import numpy as np

from bench.device.setup import Setup
from gpubin import backends, methods
from gpubin.backends.interface import Backend
from gpubin.methods.auto import network
from gpubin.methods.levelset.evolution import band_around
from gpubin.networks.model import run as run_network
from gpubin.prepare import prepare
from gpubin.steps import tv
from gpubin.steps.canny import smoothed
from gpubin.steps.planes import to_grey

# What each method moves and executes for a pixel, as `python -m bench.gpu --save` counted it.
COSTS = Path(__file__).with_name("costs.json")
_MEGAPIXELS = 10
_TV_STEPS = 24
_FRONT_STEPS = 10
_MULTIPLY_ADDS = """extern "C" __global__ void multiply_adds(float* out, int rounds) {
    float sums[8], factor = out[0];
    for (int k = 0; k < 8; ++k) sums[k] = threadIdx.x + k;
    for (int i = 0; i < rounds; ++i) {
        #pragma unroll
        for (int k = 0; k < 64; ++k) sums[k % 8] = fmaf(sums[k % 8], factor, 0.5f);
    }
    for (int k = 1; k < 8; ++k) sums[0] += sums[k];
    out[1 + blockIdx.x * blockDim.x + threadIdx.x] = sums[0];
}"""


class Work(NamedTuple):
    """`on` readies it for a backend. `moved` is bytes, and `steps` arithmetic instructions."""

    name: str
    on: Callable[[Backend], Callable[[], Any]]
    moved: float
    steps: float
    peers: tuple[tuple[str, Callable[[], Callable[[], Any]]], ...] = ()


def _seconds(work: Callable[[], Any], repeats: int) -> float:
    """The median of warm runs."""
    times = []
    for _ in range(repeats + 1):
        start, end = cupy.cuda.Event(), cupy.cuda.Event()
        start.record()
        work()
        end.record()
        end.synchronize()
        times.append(cupy.cuda.get_elapsed_time(start, end) / 1000)
    return float(np.median(times[1:]))


def _peaks(tiny: bool) -> tuple[float, float]:
    """Bytes, and multiply-adds, a second."""
    size, blocks, rounds = (1 << 12, 2, 2) if tiny else (1 << 28, 8192, 512)
    source, target = cupy.ones(size, np.float32), cupy.empty(size, np.float32)
    kernel, out = cupy.RawKernel(_MULTIPLY_ADDS, "multiply_adds"), cupy.zeros(1 + 256 * blocks, np.float32)
    copying = _seconds(lambda: cupy.copyto(target, source), 5)
    adding = _seconds(lambda: kernel((blocks,), (256,), (out, np.int32(rounds))), 5)
    return 8 * size / copying, 64 * 256 * blocks * rounds / adding


def _kernels(grey: np.ndarray) -> Iterator[Work]:
    """Their costs are the least that each needs: every array moved once, and the arithmetic of its formula."""
    cpu, size = backends.select("cpu"), grey.size
    fixed = smoothed(cpu, grey, 0.7)
    magnitude, phi = cpu.gradient(fixed), ((np.float32(fixed.mean()) - 200.25 - fixed) / 300).astype(np.float32)
    band = band_around(cpu, phi > 0)

    def call(operation: str, *arguments: Any) -> Callable[[Backend], Callable[[], Any]]:
        def on(backend: Backend) -> Callable[[], Any]:
            sent = [backend.upload(each) if isinstance(each, np.ndarray) else each for each in arguments]
            return lambda: getattr(backend, operation)(*sent)

        return on

    def peer(module: str, function: str, kind: type, *arguments: Any, **named: Any) -> Callable[[], Callable[[], Any]]:
        def ready() -> Callable[[], Any]:
            found, page = getattr(__import__(module, fromlist=[function]), function), cupy.asarray(grey.astype(kind))
            return lambda: found(page, *arguments, **named)

        return ready

    force, dual = np.sin(band, dtype=np.float32), np.zeros((4, *grey.shape), np.float32)
    front = call("evolve", phi, band, force, 0.3, _FRONT_STEPS)
    yield Work(
        "narrow-band update, 10 steps", front, 8 * size + 20 * _FRONT_STEPS * len(band), 35 * _FRONT_STEPS * len(band)
    )
    chambolle = peer("cucim.skimage.restoration", "denoise_tv_chambolle", np.float32, 20, eps=0, max_num_iter=_TV_STEPS)
    steps = call("tv_steps", grey, dual, 20, tv.momenta(0, _TV_STEPS))
    yield Work("TV, 24 steps", steps, 33 * size, 22 * _TV_STEPS * size, (("cuCIM", chambolle),))
    yield Work("NL-means, K=4, P=3", call("nl_means", grey, 4, 3), 2 * size, 80 * 12 * size)
    yield Work("bilateral, d=41", call("bilateral", grey, 20, 10, 25), 2 * size, 41**2 * 5 * size)
    yield Work("windowed least squares", call("fit_planes", grey, magnitude, phi, 4, 2.0), 9 * size, 60 * size)
    median = peer("cucim.skimage.filters", "median", np.uint8, (21, 21))
    yield Work("median, 21x21", call("median", grey, 10), 2 * size, 0, (("cuCIM", median),))
    maximum = peer("cupyx.scipy.ndimage", "maximum_filter", np.uint8, 21)
    yield Work("dilation, 21x21", call("dilate", grey, 10), 2 * size, 0, (("cupyx", maximum),))


def _network(tiny: bool) -> Work:
    model, side = network.model_at(""), 16 if tiny else 1568
    features = np.random.default_rng(0).standard_normal((side, side, 16), np.float32)
    products = sum(
        model.arrays[f"{each.name}.weight"].size * (side >> model.levels[each.name]) ** 2 for each in model.layers
    )

    def on(backend: Backend) -> Callable[[], Any]:
        sent = backend.upload(features)
        return lambda: run_network(backend, model, sent)

    def in_pytorch(half: bool) -> Callable[[], Any]:
        import torch

        from gpubin.teaching.network import Network

        if not (tiny or torch.cuda.is_available()):
            raise ImportError("it has no CUDA")
        form = {"device": "cpu" if tiny else "cuda", "dtype": torch.half if half else torch.float}
        theirs, sent = Network(model).to(**form), torch.from_numpy(features)[None].permute(0, 3, 1, 2).to(**form)
        return torch.no_grad()(lambda: theirs(sent))

    peers = ("PyTorch", lambda: in_pytorch(False)), ("PyTorch, half floats", lambda: in_pytorch(True))
    return Work("auto's network", on, features.nbytes, products, peers)


def _method(name: str, cost: dict[str, int], page: np.ndarray) -> Work:
    method, pixels = methods.find(name), page.size / 3
    own_size = {"scale": 1} if "scale" in vars(method.params()) else {}
    params = method.configure(own_size | ({"tuning": "none"} if name == "howe" else {}))

    def on(backend: Backend) -> Callable[[], Any]:
        resident = replace(prepare(page, method.steps(params)).page, resized=None).to(backend)
        return lambda: method.run(backend, resident, params)

    return Work("howe, one cut" if name == "howe" else name, on, cost["bytes"] * pixels, cost["instructions"] * pixels)


def run(setup: Setup, _shard: int, _shards: int) -> int:
    page, repeats, failures = setup.page(_MEGAPIXELS), 1 if setup.rehearsal else 5, 0
    bandwidth, rate = _peaks(setup.rehearsal)
    setup.say(f"\nMeasured: {bandwidth / 1e9:.0f} GB/s, and {rate / 1e12:.1f} trillion multiply-adds a second.")
    setup.table(
        f"Fast, on {page.size / 3e6:.1f} megapixels", "work", "ms", "of the bandwidth", "of the arithmetic", "peers' ms"
    )
    works = [*_kernels(to_grey(page)), _network(setup.rehearsal)]
    works += [_method(name, cost, page) for name, cost in json.loads(COSTS.read_text()).items()]
    for work in works:
        try:
            taken = _seconds(work.on(backends.select("cuda")), repeats)
        except Exception as error:  # Time on a card is short, so the others go on.
            setup.row(work.name, f"FAILED: {type(error).__name__}: {error}"[:300].replace("\n", " "), "", "", "")
            failures += 1
            continue
        shares = (
            f"{amount / peak / taken:.0%}" if amount else ""
            for amount, peak in ((work.moved, bandwidth), (work.steps, rate))
        )
        setup.row(work.name, f"{1000 * taken:.2f}", *shares, "; ".join(_of_peer(*each, repeats) for each in work.peers))
    setup.table("The same on the `cpu` backend, with all cores", "work", "ms")
    for work in works:
        ready = work.on(backends.select("cpu"))
        ready()
        started = time.perf_counter()
        ready()
        setup.row(work.name, f"{1000 * (time.perf_counter() - started):.0f}")
    return int(failures > 0)


def _of_peer(name: str, ready: Callable[[], Callable[[], Any]], repeats: int) -> str:
    try:
        return f"{name} {1000 * _seconds(ready(), repeats):.2f}"
    except Exception as error:  # A peer may be missing, or be built for another CUDA.
        return f"{name} skipped ({type(error).__name__})"
