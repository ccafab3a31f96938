from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image

import gpubin
from gpubin import InputError, methods
from tests.support import text_page

PAGE = text_page(noise=4)[0]
RGB = np.dstack([PAGE] * 3)
FORMS = {
    "rgb": RGB,
    "rgba": np.dstack([RGB, np.full_like(PAGE, 255)]),
    "one channel": PAGE[..., None],
    "uint16": PAGE.astype(np.uint16) * 257,
    "shifted": PAGE.astype(np.uint16) << 8,
    "big endian": (PAGE.astype(np.uint16) * 257).astype(">u2"),
    "int64": PAGE.astype(np.int64),
    "float 0-1": PAGE / 255,
    "float 0-255": PAGE.astype(np.float32),
    "fortran": np.asfortranarray(PAGE),
    "strided": np.repeat(PAGE, 2, axis=1)[:, ::2],
    "read only": np.frombuffer(PAGE.tobytes(), np.uint8).reshape(PAGE.shape),
    "pillow": Image.fromarray(PAGE),
    "pillow palette": Image.fromarray(PAGE).convert("P"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", ["cpu", "cuda"])
def test_every_form_of_a_page_gives_one_result(form, name):
    result = gpubin.binarize(FORMS[form], "fair", name)
    assert result.dtype == bool
    assert np.array_equal(result, gpubin.binarize(PAGE, "fair"))


@pytest.mark.parametrize("form", ["rgb", "rgba", "uint16", "float 0-1", "fortran"])
@pytest.mark.parametrize("name", ["cpu", "cuda"])
def test_cupy_in_gives_cupy_out(form, name):
    import cupy

    result = gpubin.binarize(cupy.asarray(FORMS[form]), "fair", name)
    assert isinstance(result, cupy.ndarray)
    assert np.array_equal(result.get(), gpubin.binarize(PAGE, "fair"))


def test_a_bilevel_page_passes_through():
    white = np.random.default_rng(0).random((30, 40)) > 0.3
    for image in (white, white * np.uint8(255), Image.fromarray(white)):
        assert np.array_equal(gpubin.binarize(image), ~white)
    assert gpubin.binarize(Image.new("1", (5, 5))).all()


def test_calls_from_several_threads():
    names = list(methods.BINARIZERS) * 3
    before = PAGE.copy()
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda name: gpubin.binarize(PAGE, name), names))
    for name, result in zip(names, together, strict=True):
        assert np.array_equal(result, gpubin.binarize(PAGE, name))
    assert np.array_equal(PAGE, before)


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (np.zeros(5), "shape"),
        (np.zeros((3, 20, 20)), "channels first"),
        (np.zeros((0, 4)), "empty"),
        (np.full((4, 4), np.nan), "NaN"),
        (np.full((4, 4), np.inf), "infinite"),
        (np.full((4, 4), -9), "-9"),
        (np.zeros((4, 4), complex), "complex"),
        ("page.png", "No such file"),
        (7, "not int"),
        (np.linspace(-1, 1, 400).reshape(20, 20), "from -1 to 1; expected 0-1"),
        (np.random.default_rng(0).normal(size=(20, 20)), "expected 0-1"),
    ],
)
def test_a_bad_image(image, message):
    with pytest.raises(InputError, match=message):
        gpubin.binarize(image)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "fare"}, "choose from .*fair"),
        ({"backend": "gpu"}, "choose from .*cuda"),
        ({"method": "fair", "gamma": 1}, "takes k, beta"),
        ({"method": "fair", "k": 0}, "0.1 to 10"),
        ({"method": "fair", "k": float("nan")}, "0.1 to 10"),
        ({"method": "fair", "k": None}, "0.1 to 10"),
        ({"method": "fair", "clustering": "gmm"}, r"kmeans \| em"),
        ({"method": "sauvola", "window": 7.5}, "whole number"),
    ],
)
def test_a_bad_argument(arguments, message):
    with pytest.raises(InputError, match=message):
        gpubin.binarize(PAGE, **arguments)
