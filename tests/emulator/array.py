"""A device array as strict as CuPy's, in guarded and poisoned memory, that counts what a GPU would pay for."""

import ctypes
import math
import mmap
import operator
import threading
import weakref
from collections import Counter

import numpy as np

GUARD = 1 << 20
libc = ctypes.CDLL(None)


class OutOfMemoryError(MemoryError):
    pass


class Machine:
    def __init__(self):
        self.selected = threading.local()
        self.live_bytes = 0
        self.reset()

    def reset(self):
        # Reversed: threads and blocks run last to first, and buffers touch their lower guard, not the upper.
        self.reverse = False
        self.count = 1
        self.capacity = math.inf
        self.launches = Counter()
        self.allocations = Counter()
        self.uploads, self.downloads = [], []
        self.syncs = self.waits = 0

    @property
    def current(self):
        return getattr(self.selected, "id", 0)

    def release(self, size):
        self.live_bytes -= size

    def allocate(self, shape, dtype):
        shape = (shape,) if isinstance(shape, int) else tuple(shape)
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if self.live_bytes + size > self.capacity:
            raise OutOfMemoryError(f"Out of memory allocating {size} bytes")
        usable = -(-size // mmap.PAGESIZE) * mmap.PAGESIZE
        block = mmap.mmap(-1, usable + 2 * GUARD, flags=mmap.MAP_PRIVATE)
        memory = np.frombuffer(block, np.uint8)
        for offset in (0, GUARD + usable):
            assert libc.mprotect(ctypes.c_void_p(memory.ctypes.data + offset), ctypes.c_size_t(GUARD), 0) == 0
        memory[GUARD : GUARD + usable] = 0x7B if self.reverse else 0xFF
        self.live_bytes += size
        self.allocations[self.current] += 1
        weakref.finalize(block, self.release, size)
        start = GUARD if self.reverse else GUARD + usable - size
        return memory[start : start + size].view(dtype).reshape(shape)


device = Machine()


class Device:
    def __init__(self, device_id=None):
        self.id = device.current if device_id is None else device_id

    def __repr__(self):
        return f"<CUDA Device {self.id}>"

    def use(self):
        if not 0 <= self.id < device.count:
            raise RuntimeError("cudaErrorInvalidDevice")
        device.selected.id = self.id

    def synchronize(self):
        device.syncs += 1

    def __enter__(self):
        self.previous = device.current
        self.use()
        return self

    def __exit__(self, *_):
        device.selected.id = self.previous


def on_device(values):
    values = np.asarray(values)
    if not values.dtype.isnative or values.dtype.kind not in "biufc":
        raise ValueError(f"Unsupported dtype {values.dtype}")
    # Like CuPy's, results of Fortran-ordered operands are Fortran-ordered.
    fortran = values.flags.f_contiguous and not values.flags.c_contiguous
    memory = (
        device.allocate(values.shape[::-1], values.dtype).T if fortran else device.allocate(values.shape, values.dtype)
    )
    memory[...] = values
    return DeviceArray(memory)


def operand(value):
    if isinstance(value, DeviceArray):
        value.check_device()
        return value._host
    if isinstance(value, np.ndarray | list):
        raise TypeError(f"Unsupported type {type(value)}")
    return tuple(map(operand, value)) if isinstance(value, tuple) else value


def computed(function):
    """`function` of NumPy as a library kernel: device arrays and scalars in, a device array out."""

    def call(*args, **options):
        device.launches["(cupy)"] += 1
        return on_device(function(*map(operand, args), **options))

    return call


def compared(function):
    """NumPy compares with any Python integer; a kernel's argument must fit the array's type."""

    def call(self, other):
        if type(other) is int and self.dtype.kind in "iu":
            self.dtype.type(other)
        return computed(function)(self, other)

    return call


def fetched(convert):
    def call(self):
        device.syncs += 1
        return convert(self._host.item())

    return call


def in_place(function):
    def call(self, other):
        device.launches["(cupy)"] += 1
        function(operand(self), operand(other))
        return self

    return call


class DeviceArray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, host, where=None):
        self._host = host
        self.device = where or Device()

    def check_device(self):
        if self.device.id != device.current:
            raise ValueError("The device where the array resides is different from the current device")

    def __array__(self, *_, **__):
        raise TypeError("Implicit conversion to a NumPy array is not allowed")

    def __repr__(self):
        return f"DeviceArray({self.shape}, {self.dtype})"

    def __len__(self):
        return len(self._host)

    def __getitem__(self, index):
        index = operand(index if isinstance(index, tuple) else (index,))
        if any(isinstance(part, np.ndarray) for part in index):
            device.syncs += any(isinstance(part, np.ndarray) and part.dtype == bool for part in index)
            device.launches["(cupy)"] += 1
            return on_device(self._host[index])
        return DeviceArray(self._host[index if Ellipsis in index else (*index, ...)], self.device)

    def __setitem__(self, index, value):
        device.launches["(cupy)"] += 1
        operand(self)[operand(index)] = operand(value)

    def get(self):
        device.syncs += 1
        device.downloads.append(self.nbytes)
        return self._host.copy()

    def reshape(self, *shape):
        return DeviceArray(self._host.reshape(*shape), self.device)

    def transpose(self, *axes):
        return DeviceArray(self._host.transpose(*axes), self.device)

    def ravel(self):
        return DeviceArray(self._host.ravel(), self.device)

    def view(self, dtype):
        return DeviceArray(self._host.view(dtype), self.device)

    __int__, __float__, __bool__ = fetched(int), fetched(float), fetched(bool)
    __invert__, __neg__, __abs__ = map(computed, (operator.invert, operator.neg, operator.abs))


for name in ("shape", "dtype", "ndim", "size", "nbytes", "flags"):
    setattr(DeviceArray, name, property(operator.attrgetter(f"_host.{name}")))
for name in ("astype", "copy", "sum", "min", "max", "any", "clip"):
    setattr(DeviceArray, name, computed(getattr(np.ndarray, name)))
for name in ("lt", "le", "gt", "ge", "eq", "ne"):
    setattr(DeviceArray, f"__{name}__", compared(getattr(operator, name)))
for name in ("add", "sub", "mul", "truediv", "floordiv", "and", "or", "xor", "lshift", "rshift"):
    function = getattr(operator, f"__{name}__")
    setattr(DeviceArray, f"__{name}__", computed(function))
    setattr(DeviceArray, f"__r{name}__", computed(lambda a, b, function=function: function(b, a)))
    setattr(DeviceArray, f"__i{name}__", in_place(getattr(operator, f"__i{name}__")))
