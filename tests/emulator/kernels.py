"""A stand-in for `cupy.RawModule`: g++ builds the real kernel source, and launches are checked."""

import ctypes
import functools
import hashlib
import math
import os
import re
import subprocess
import threading
from pathlib import Path

import numpy as np

from tests.emulator.array import DeviceArray, device

HERE = Path(__file__).parent
BUILD = HERE / "__pycache__" / "built"
TYPES = {
    "bool": np.bool_,
    "u8": np.uint8,
    "u16": np.uint16,
    "short": np.int16,
    "int": np.int32,
    "u32": np.uint32,
    "i64": np.int64,
    "u64": np.uint64,
    "float": np.float32,
}
SIGNATURE = re.compile(r"^KERNEL (\w+)\(([^)]*)\)", re.MULTILINE)
PARAMETER = re.compile(r"(?:const )?(\w+)(\*?) (\w+)")
FAULTS = {1: "illegal memory access", 2: "threads of a block wait at different barriers"}
FLAGS = "-std=c++17 -O1 -shared -fPIC -ffp-contract=off -U_FORTIFY_SOURCE -fcf-protection=none"
STRICT = "-Werror=double-promotion -fsanitize=bounds,alignment -fsanitize-undefined-trap-on-error"
# The runtime keeps its state in globals.
ONE_LAUNCH = threading.Lock()


class KernelError(Exception):
    pass


def build(source, flags):
    library = BUILD / f"{hashlib.sha256((source + flags).encode()).hexdigest()[:20]}.so"
    if not library.exists():
        BUILD.mkdir(parents=True, exist_ok=True)
        partial = library.with_suffix(f".{os.getpid()}.{threading.get_ident()}")
        subprocess.run(["g++", *flags.split(), "-xc++", "-", "-o", partial], input=source, text=True, check=True)
        partial.replace(library)
    return str(library)


@functools.cache
def runtime():
    return ctypes.CDLL(build((HERE / "runtime.cpp").read_text(), FLAGS), mode=ctypes.RTLD_GLOBAL)


def signatures(code):
    return {
        name: [PARAMETER.fullmatch(" ".join(text.split())).groups() for text in parameters.split(",")]
        for name, parameters in SIGNATURE.findall(code)
    }


class RawModule:
    def __init__(self, code=None, *, options=()):
        if not isinstance(options, tuple):
            raise TypeError("options must be a tuple")
        self.signatures = signatures(code)
        source = [(HERE / "cuda_host.h").read_text().replace("#pragma once", ""), code]
        for name, parameters in self.signatures.items():
            unpacked = ", ".join(f"*({kind}{star}*)a[{i}]" for i, (kind, star, _) in enumerate(parameters))
            source.append(f'extern "C" void enter_{name}(void** a) {{ {name}({unpacked}); }}')
        source.append(
            'extern "C" { extern char __start_emu_shared[], __stop_emu_shared[];\n'
            "__shared__ __attribute__((used)) char never_empty;\n"
            "char* shared_span[] = {__start_emu_shared, __stop_emu_shared}; }"
        )
        runtime()
        self.library = ctypes.CDLL(build("\n".join(source), f"{FLAGS} {STRICT} -Wl,-Bsymbolic {' '.join(options)}"))

    def get_function(self, name):
        return functools.partial(self._launch, name)

    def _launch(self, name, grid, block, args):
        check_shape(grid, block)
        parameters = self.signatures[name]
        if not isinstance(args, tuple) or len(args) != len(parameters):
            raise KernelError(f"{name} takes a tuple of {len(parameters)} arguments")
        values = [pack(f"{name}({p[2]})", *p[:2], value) for p, value in zip(parameters, args, strict=True)]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        shape = (ctypes.c_uint * 6)(*(*grid, 1, 1)[:3], *(*block, 1, 1)[:3])
        start, stop = (ctypes.c_void_p * 2).in_dll(self.library, "shared_span")
        device.launches[name] += 1
        if log := os.environ.get("EMULATED_LOG"):
            with Path(log).open("a") as file:
                print(os.getpid(), device.current, file=file)
        with ONE_LAUNCH:
            status = runtime().emu_launch(
                self.library[f"enter_{name}"],
                pointers,
                shape,
                int(device.reverse),
                ctypes.c_void_p(start),
                ctypes.c_long(stop - start),
            )
        if status:
            raise KernelError(f"{name}: {FAULTS[status]}")


def check_shape(grid, block):
    """CUDA's limits, and the block size that KERNEL promises in its launch bounds."""
    for sizes, limits in ((grid, (2**31 - 1, 65535, 65535)), (block, (1024, 1024, 64))):
        fits = isinstance(sizes, tuple) and 1 <= len(sizes) <= 3
        if not fits or not all(type(n) is int and 1 <= n <= most for n, most in zip(sizes, limits, strict=False)):
            raise KernelError(f"invalid launch: grid {grid}, block {block}")
    if math.prod(block) > 256:
        raise KernelError(f"block {block} exceeds the kernel's launch bounds")


def pack(where, kind, star, value):
    """CuPy passes whatever it is given, byte for byte; so anything but the exact type is a fault."""
    if not star:
        if type(value) is not TYPES[kind]:
            raise KernelError(f"{where} needs {kind}, not {type(value).__name__}")
        return np.array(value)
    if value is None:
        return np.array(0, np.uintp)
    if not isinstance(value, DeviceArray) or value.dtype != TYPES[kind]:
        raise KernelError(f"{where} needs a device array of {kind}, not {value!r}")
    if not value.flags.c_contiguous:
        raise KernelError(f"{where} is not contiguous")
    value.check_device()
    return np.array(value._host.ctypes.data, np.uintp)
