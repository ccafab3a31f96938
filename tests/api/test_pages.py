"""`process` and `read`, and the kinds of image that every function takes."""

import json

import numpy as np
import pytest
from PIL import Image

import gpubin
from tests import pages, support

PAGE = pages.scan((pages.TEXT, 30))


@pytest.mark.parametrize("method", ["auto", "fair"])
def test_process_knows_what_the_command_knows(tmp_path, method):
    Image.fromarray(~PAGE).save(tmp_path / "a.png")
    support.gpubin("run", "a.png", "-o", "out", "--method", method, cwd=tmp_path)
    (facts,), result = support.record_of(tmp_path / "out")[0]["pages"], gpubin.process(tmp_path / "a.png", method)
    assert np.array_equal(result.ink, support.read_ink(tmp_path / "out/a.png"))
    known = {key: getattr(result, key) for key in ("doubt", "flags", "chosen", "corners")}
    assert json.loads(json.dumps(known)) == {key: facts[key] for key in known}
    assert "negative" in result.flags


def test_belief_and_pictures_come_only_from_auto():
    page, _, part = pages.photograph()
    result, plain = gpubin.process(page), gpubin.process(page, "otsu")
    assert (result.belief.dtype, 0 <= result.belief.min() < result.belief.max() <= 1) == (np.float32, True)
    assert np.array_equal((result.belief > 0.5)[~result.pictures], result.ink[~result.pictures])
    assert result.pictures[part].mean() > 0.95 > 0.01 > result.pictures[400:].mean()
    assert (plain.belief, plain.pictures) == (None, None)


@pytest.mark.parametrize("name", ["a.pdf", "a.tif"])
def test_read_gives_pages_that_every_function_takes(tmp_path, name):
    book = support.make_book(tmp_path / name, 3)
    found, scans = list(gpubin.read(book)), [scan.pixels for scan in support.read_pages(book)]
    assert [page.number for page in found] == [1, 2, 3]
    for page, scan in zip(found[::-1], scans[::-1], strict=True):
        assert np.array_equal(gpubin.binarize(page, "otsu"), gpubin.process(scan, "otsu").ink)
    assert np.array_equal(gpubin.enhance(found[0], "flatten"), gpubin.enhance(scans[0], "flatten"))
    assert gpubin.evaluate(found[1], scans[1])["f_measure"] == 100
    with pytest.raises(gpubin.InputError, match="3 pages"):
        gpubin.binarize(book)


def test_a_damaged_page_is_not_read_until_it_is_used(tmp_path):
    data = bytearray((book := support.make_book(tmp_path / "a.pdf", 3)).read_bytes())
    data[len(data) // 2 : len(data) // 2 + 400] = bytes(400)
    book.write_bytes(data)
    first, second, last = gpubin.read(str(book))
    assert gpubin.binarize(first, "otsu").any() and gpubin.binarize(last, "otsu").any()
    with pytest.raises(gpubin.InputError, match="page 2"):
        gpubin.binarize(second)


@pytest.mark.slow
def test_a_tensor_is_taken_through_dlpack():
    import torch

    tensor, wanted = torch.from_numpy(PAGE), gpubin.binarize(PAGE, "fair")
    for form in (
        tensor,
        tensor / 255,
        (tensor / 255).requires_grad_(),
        tensor.permute(1, 0, 2).contiguous().permute(1, 0, 2),
    ):
        assert np.array_equal(gpubin.binarize(form, "fair"), wanted)
    with pytest.raises(gpubin.InputError, match="channels first"):
        gpubin.binarize(tensor.permute(2, 0, 1))


def test_compare_shows_each_value_that_is_set(tmp_path):
    Image.fromarray(PAGE).save(tmp_path / "a.png")
    support.gpubin(
        "compare", "a.png", "--method", "auto", "--set", "sensitivity=0.3", "--set", "sensitivity=0.8", cwd=tmp_path
    )
    report = (tmp_path / "report.html").read_text()
    assert all(f"--set sensitivity={value}" in report for value in (0.3, 0.8))
