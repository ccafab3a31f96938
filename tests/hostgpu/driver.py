"""CuPy's calls to the CUDA runtime and driver, answered on the host. Call `install` before CuPy is imported."""

import ctypes
import itertools
import math
import os
import re
import sys
import threading
import time
import traceback
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import filelock

from tests.emulator.kernels import BUILD, build
from tests.hostgpu import ptx

HERE = Path(__file__).parent
FLAGS = "-std=c++20 -O1 -w -shared -fPIC -mfma -msse4.1 -fno-math-errno"
FLAGS += " -fwrapv -fno-strict-aliasing -U_FORTIFY_SOURCE -fcf-protection=none"
MEMORY = 1 << 34
FAULTS = {1: "a trap or a misaligned access", 2: "lanes wait for others that never come"}


# As CUDA numbers them: two errors, an attribute, and one of its values.
NO_MEMORY, UNAVAILABLE, COMPUTE_MODE, EXCLUSIVE_PROCESS = 2, 46, 20, 3


class Launch(NamedTuple):
    """`moved` is the bytes in the 32-byte sectors that it reads, and in those that it writes."""

    name: str
    blocks: int
    instructions: int
    doubles: int
    moved: int


@dataclass
class Log:
    launches: list[Launch] = field(default_factory=list)
    compilations: int = 0
    syncs: int = 0
    # Bytes that the driver itself sets or copies within the device.
    moved: int = 0
    devices_set: set[int] = field(default_factory=set)

    def clear(self):
        vars(self).update(vars(Log()))


log = Log()


class Gpu:
    """Methods that do not start with an underscore are the calls of the same name."""

    def __init__(self, architecture, count):
        self._header = (HERE / "machine.h").read_text()
        self._runtime = ctypes.CDLL(build(self._header + (HERE / "runtime.cpp").read_text(), FLAGS), ctypes.RTLD_GLOBAL)
        self._runtime.power_on.restype = ctypes.c_uint64
        self._free = self._runtime.power_on(ctypes.c_uint64(MEMORY))
        self._allocating, self._context = threading.RLock(), None
        self._streams, self._events = itertools.count(16), {}
        self._architecture, self._count = divmod(architecture, 10), count
        self._modules, self._functions, self._thread, self._busy = [], [], threading.local(), threading.Lock()

    def getDeviceCount(self):
        return self._count

    def getDevice(self):
        return getattr(self._thread, "device", 0)

    def setDevice(self, device):
        """From CUDA 12 this makes the context. HOSTGPU_CARD says what other programs do to the card: it is `full` or
        `locked`; or exclusive, and the one process that can lock the file HOSTGPU_CARD may use it."""
        from cupy_backends.cuda.api.runtime import CUDARuntimeError

        if (state := os.environ.get("HOSTGPU_CARD")) in ("full", "locked"):
            raise CUDARuntimeError(NO_MEMORY if state == "full" else UNAVAILABLE)
        try:
            self._context = self._context or (state and filelock.FileLock(state, thread_local=False).acquire(0))
        except filelock.Timeout:
            raise CUDARuntimeError(UNAVAILABLE) from None
        self._thread.device = device
        log.devices_set.add(device)

    def deviceGetAttribute(self, attribute, _device):
        major, minor = self._architecture
        if attribute == COMPUTE_MODE:
            return 0 if os.environ.get("HOSTGPU_CARD") in (None, "full", "locked") else EXCLUSIVE_PROCESS
        # Threads in a block and along x, shared memory, the warp, multiprocessors and their threads, the capability.
        return {1: 1024, 2: 1024, 8: 49152, 10: 32, 16: 128, 39: 1536, 75: major, 76: minor}.get(attribute, 0)

    def getDeviceProperties(self, _device):
        major, minor = self._architecture
        return {"name": b"host", "major": major, "minor": minor, "totalGlobalMem": MEMORY, "warpSize": 32}

    def memGetInfo(self):
        return MEMORY, MEMORY

    def streamCreateWithPriority(self, *_):
        return next(self._streams)

    streamCreateWithFlags = streamCreateWithPriority

    def eventCreate(self, *_):
        return next(self._streams)

    eventCreateWithFlags = eventCreate

    def eventRecord(self, event, *_):
        self._events[event] = time.perf_counter()

    def eventElapsedTime(self, start, end):
        return 1000 * (self._events[end] - self._events[start])

    def malloc(self, size, *_):
        """Poisoned, and never given back: CuPy's pool reuses it."""
        with self._allocating:
            address, self._free = self._free, self._free + -(-size // 512) * 512
        ctypes.memset(address, 0xFF, size)
        return address

    hostAlloc = malloc

    def memcpy(self, target, source, size, kind, *_):
        ctypes.memmove(target, source, size)
        log.moved += 2 * size * (kind >= 3)

    memcpyAsync = memcpy

    def memset(self, target, value, size, *_):
        ctypes.memset(target, value, size)
        log.moved += size

    memsetAsync = memset

    def streamSynchronize(self, *_):
        log.syncs += 1

    deviceSynchronize = eventSynchronize = streamSynchronize

    def moduleLoadData(self, text):
        log.compilations += 1
        self._modules.append(text.rstrip(b"\0").decode())
        return len(self._modules)

    def moduleGetFunction(self, module, name):
        translation = ptx.translate(self._modules[module - 1], name)
        self._functions.append((name, translation, ctypes.CDLL(build(self._header + translation.source, FLAGS))))
        return len(self._functions)

    def launchKernel(self, function, *rest):
        (name, translation, library), (*shape, _shared, _stream, arguments, _extra) = (
            self._functions[function - 1],
            rest,
        )
        assert math.prod(shape[3:]) <= 1024 and max(shape[1:3]) <= 65535, f"{name}: invalid launch {shape}"
        counts, needs = (ctypes.c_uint64 * 4)(), (translation.synchronises, translation.shared_bytes)
        with self._busy:
            fault = self._runtime.launch(
                library.kernel, ctypes.c_void_p(arguments), (ctypes.c_uint32 * 6)(*shape), *needs, counts
            )
        assert not fault, f"{name}: {FAULTS[fault]}"
        log.launches.append(Launch(name, math.prod(shape[:3]), counts[0], counts[1], 32 * (counts[2] + counts[3])))


CONSTANT_ANSWERS = {
    **dict.fromkeys(("driverGetVersion", "runtimeGetVersion"), 13000),
    **dict.fromkeys(("eventQuery", "streamIsCapturing", "pointerGetMemoryType"), 0),
    **dict.fromkeys(("_ensure_context", "free", "freeHost", "eventDestroy", "moduleUnload")),
    "streamDestroy": None,
    "funcGetAttribute": 1024,
}
_kept_alive = []


def _replace(module, name, answer):
    """Cython modules call each other through the function pointers in `__pyx_capi__`, which they read on import."""
    setattr(module, name, answer)
    capsule = module.__pyx_capi__.get(name)
    if capsule is None:
        return

    def loudly(*arguments):
        try:
            return answer(*arguments[:count])
        except BaseException:  # No exception can pass through the C caller.
            traceback.print_exc()
            os._exit(3)

    def c_type(text):
        return (
            ctypes.py_object
            if "PyObject" in text
            else {"int": ctypes.c_int, "unsigned int": ctypes.c_uint, "float": ctypes.c_float}.get(
                text.strip(), ctypes.c_int64
            )
        )

    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    result, parameters = re.fullmatch(r"(.*?)\((.*)\)", ctypes.string_at(signature).decode()).groups()
    # Cython adds arguments of its own after the function's.
    count = parameters.partition("__pyx_skip_dispatch")[0].count(",") + ("__pyx_skip_dispatch" not in parameters)
    callback = ctypes.PYFUNCTYPE(c_type(result), *(c_type(each) for each in parameters.split(",") if each != "void"))(
        loudly
    )
    new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(("PyCapsule_New", ctypes.pythonapi))
    module.__pyx_capi__[name] = new_capsule(ctypes.cast(callback, ctypes.c_void_p), signature, None)
    _kept_alive.extend((capsule, callback))


def install(architecture=89, count=1):
    """The process must then end through `leave`."""
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_CACHE_DIR=str(BUILD / "ptx"), CUPY_ACCELERATORS="")
    from cupy_backends.cuda.api import driver, runtime

    gpu = Gpu(architecture, count)
    answers = {name: getattr(gpu, name) for name in vars(Gpu) if not name.startswith("_")}
    for name, answer in (
        answers | {name: lambda *_, value=value: value for name, value in CONSTANT_ANSWERS.items()}
    ).items():
        _replace(driver if hasattr(driver, name) and not hasattr(runtime, name) else runtime, name, answer)
    _mend_libraries()


def _mend_libraries():
    import cupy

    # Thrust comes compiled, with no PTX to translate.
    cupy.sort = lambda array: cupy.asarray(sorted(array.get().tolist()), array.dtype)

    def with_barrier(code, name, *args, make=cupy.RawKernel, **options):
        """cuCIM's median counts on a warp's lanes moving in step, and here they run one after another."""
        read = "int leftOver = medPos - countAtMed;"
        return make(code.replace(read, f"{read} __syncthreads();"), name, *args, **options)

    cupy.RawKernel = with_barrier

    class Device(cupy.cuda.Device):
        def use(self):
            """Through Python, since an error of our runtime cannot pass through CuPy's C."""
            cupy.cuda.runtime.setDevice(self.id)
            return self

    cupy.cuda.Device = Device


def leave(status=0):
    """At a normal exit, CuPy would call our answers after Python has freed them."""
    for stream in (sys.stdout, sys.stderr):
        if not stream.closed:
            stream.flush()
    os._exit(status)
