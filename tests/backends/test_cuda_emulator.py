"""The emulator has teeth: it fails broken kernels, and refuses what a GPU or CuPy would."""

import contextlib
import re
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpubin
from gpubin import backends, methods, pipeline, prepare, selfcheck
from gpubin.backends import device_queue, kernel_source
from gpubin.graphcut import GridCut
from gpubin.io import pixels
from tests import pages
from tests.emulator.kernels import KernelError, signatures

pytestmark = pytest.mark.usefixtures("emulator")

GUARDS = re.compile(r"__syncthreads\(\);|if \((outside\(.*\)|i >= \w+)\) (return|continue);")
MUTANTS = [
    pytest.param(path.name, match.span(), id=f"{path.name}:{path.read_text()[: match.start()].count(chr(10)) + 1}")
    for path in sorted(kernel_source.FOLDER.glob("*.cu*"))
    for match in GUARDS.finditer(path.read_text())
]


@pytest.fixture
def launch(emulator):
    from gpubin.backends.cuda import launch

    yield launch
    launch._module.cache_clear()
    launch._function.cache_clear()


@pytest.fixture(scope="module")
def checks_by_kernel():
    """For each kernel, the checks that launch it; all pass before any mutation."""
    from tests.emulator.array import device

    found = {}
    # Dark enough at its edges for every operation to have work there.
    for check in selfcheck.operation_checks(selfcheck.sample_page()[20:97, 30:133]):
        device.launches.clear()
        assert selfcheck.passes(check, backends.select("cuda"))
        for kernel in device.launches:
            found.setdefault(kernel, []).append(check)
    return found


@pytest.mark.slow
def test_every_kernel_is_exercised(checks_by_kernel):
    every = {name for path in kernel_source.FOLDER.glob("*.cu") for name in signatures(path.read_text())}
    assert every <= set(checks_by_kernel)


@pytest.mark.slow
@pytest.mark.parametrize(("file", "span"), MUTANTS)
def test_removing_a_barrier_or_bounds_check_is_noticed(
    file, span, checks_by_kernel, emulator, launch, monkeypatch, tmp_path
):
    for path in kernel_source.FOLDER.iterdir():
        text = path.read_text()
        (tmp_path / path.name).write_text(text[: span[0]] + ";" + text[span[1] :] if path.name == file else text)
    monkeypatch.setattr(kernel_source, "FOLDER", tmp_path)
    sources = (kernel_source.read(path.stem) for path in tmp_path.glob("*.cu"))
    kernels = [kernel for source in sources if f'"{file}"' in source for kernel in signatures(source)]
    launch._module.cache_clear()
    launch._function.cache_clear()

    def survives(check, reverse):
        emulator.reverse = reverse
        try:
            return selfcheck.passes(check, backends.select("cuda"))
        except KernelError:
            return False

    checks = {check.name: check for kernel in kernels for check in checks_by_kernel[kernel]}
    assert not all(survives(check, reverse) for check in checks.values() for reverse in (False, True))


def test_wrong_arguments_and_launch_shapes_are_refused(launch):
    import cupy

    grey, fine = cupy.zeros((4, 4), np.uint8), cupy.zeros((8, 8), np.uint16)
    for arguments, message in [
        ((np.zeros((4, 4), np.uint8), fine, 8, 8), "device array"),
        ((fine, fine, 8, 8), "array of u8"),
        ((grey[:, ::2], fine, 8, 8), "not contiguous"),
        ((grey, fine, np.int64(8), 8), "needs int"),
        ((grey, fine, 8), "4 arguments"),
        ((grey, fine, 8, 80), "illegal memory"),
    ]:
        with pytest.raises(KernelError, match=message):
            launch.launch("edges.upsample", 10, launch.BLOCK, *arguments)
    with pytest.raises(KernelError, match="invalid launch"):
        launch.launch("edges.upsample", 2**31, launch.BLOCK, grey, fine, 8, 8)


def test_the_device_array_is_as_strict_as_cupy():
    import cupy

    array = cupy.zeros(3, np.float32)
    for misuse in (np.asarray, np.sqrt, lambda a: a + np.zeros(3), lambda a: np.zeros(3) + a):
        with pytest.raises(TypeError):
            misuse(array)
    with pytest.raises(OverflowError):
        _ = cupy.zeros(3, np.uint8) <= -1


def test_the_median_of_a_very_wide_page_stays_within_cucims_index():
    from gpubin.backends.cuda.rank import median_options

    assert 0 < median_options(1030, 17_000, 7)["partitions"] * 256 * (17_000 + 14) < 2**31


def test_without_cucim_only_the_median_leaves_the_device(emulator):
    page = selfcheck.sample_page()
    assert np.array_equal(gpubin.enhance(page, "flatten", "cuda"), gpubin.enhance(page, "flatten", "cpu"))
    assert emulator.launches["histogram_uint8"]


@pytest.mark.parametrize(
    "method", [m for table in methods.BY_COMMAND.values() for m in table.values()], ids=lambda m: m.name
)
def test_a_method_names_the_operations_that_it_uses(method):
    used = set()

    class Spy:
        def __getattr__(self, name):
            used.add(name)
            return getattr(backends.select("cpu"), name)

    page = np.pad(pages.second_ink(150)[0][100:330, :300], ((20, 20), (20, 20), (0, 0)))
    for given in method.variants():
        pipeline.process(page, pipeline.PageSettings(method, method.configure(given)), Spy())
    assert used - {"xp", "upload", "download", "wait", "NAME"} <= methods.operations_of(method.name)


def test_the_device_is_free_during_howes_cut_and_all_preparation_and_rating(monkeypatch):
    card, held = device_queue.DeviceQueue([contextlib.nullcontext()], 1e9), {}

    def watched(owner, name):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *args: held.update({name: card.busy}) or real(*args))

    for owner, name in (
        (GridCut, "solve"),
        (prepare.border, "_found"),
        (pipeline.doubt, "rate"),
        (backends.select("cuda"), "links"),
    ):
        watched(owner, name)
    with device_queue.sharing(card):
        gpubin.process(selfcheck.sample_page(), "howe", "cuda", tuning="none")
    assert (held, card.busy) == ({"solve": False, "_found": False, "rate": False, "links": True}, False)


def test_the_largest_page_fits_the_kernels_32_bit_arithmetic():
    assert 4 * pixels.MAX_PIXELS < 2**31 - 2


def ordinary_page():
    """With no border and no likeness to a negative, either of which a guard would look at on the host."""
    return pages.scan((pages.TEXT, 30))[20:171, 30:263].copy()


MOST_SYNCS = {
    "auto": 10,
    "fair": 8,
    "sfair": 10,
    "levelset": 70,
    "tv-nlm": 30,
    "otsu": 4,
    "sauvola": 3,
}


@pytest.mark.parametrize(("method", "most_syncs"), MOST_SYNCS.items())
def test_a_page_goes_up_once_and_comes_down_once(method, most_syncs, emulator):
    page = ordinary_page()
    gpubin.binarize(page, method, "cuda")
    emulator.reset()
    area = gpubin.binarize(page, method, "cuda").size
    assert [size for size in emulator.uploads if size > 1000] == [area]
    assert [size for size in emulator.downloads if size > 24_000] == [area]
    assert emulator.syncs <= most_syncs


def test_howe_brings_down_only_what_the_cut_needs(emulator):
    area = gpubin.binarize(ordinary_page(), "howe", "cuda").size
    # The page, two bytes of gain, and three sets of links.
    assert sum(size for size in emulator.downloads if size > 24_000) == 6 * area


def test_a_device_array_gives_a_result_on_its_own_device(emulator):
    import cupy

    emulator.count, page = 2, selfcheck.sample_page()[:100, :150]
    with cupy.cuda.Device(1):
        resident = cupy.asarray(page)
    result = gpubin.binarize(resident, "fair", "cuda")
    assert (result.device.id, emulator.allocations[0]) == (1, 0)
    assert np.array_equal(result.get(), gpubin.binarize(page, "fair", "cpu"))


@pytest.mark.parametrize(("memory", "at_once"), [(1e9, 2), (150 * device_queue.BYTES_PER_PIXEL, 1), (1, 1)])
def test_pages_share_a_card_as_far_as_its_streams_and_its_memory_go(memory, at_once):
    card, inside, most = device_queue.DeviceQueue([contextlib.nullcontext()] * 2, memory), [], []

    def page(number):
        with device_queue.sharing(card), device_queue.on_device(100):
            for _ in range(2):
                inside.append(number)
                time.sleep(0.01)
                most.append(len(inside))
                inside.remove(number)
                with device_queue.on_host():
                    pass

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(page, range(12)))
    assert (max(most), card.busy) == (at_once, False)
