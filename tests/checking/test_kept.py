"""What a reader can see in a scan is still in its result, by the scoring scripts that lie beside the data."""

import numpy as np
import pytest
from PIL import Image

import gpubin
from bench import kept, teach
from training.splits import f_measure

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("data")]


@pytest.mark.parametrize(("name", "floors"), [("plates", [27, 29, 28]), ("pale", [10, 10, 9])])
def test_pictures_and_pale_writing_are_whole_in_book_enhance_and_run(tmp_path, name, floors):
    counts = [int(row[2].split()[0]) for row in kept.whole(name, tmp_path)]
    assert (np.array(counts) >= floors).all(), counts


def test_clean_pages_make_a_small_book_with_few_doubts(tmp_path):
    pages, kilobytes, worth_a_look = kept.volumes(tmp_path)
    assert (pages, kilobytes < 895, worth_a_look <= 5) == (36, True, True), (kilobytes, worth_a_look)


def test_strong_show_through_that_reads_mirrored_is_taken_out_of_the_ink(data):
    truth = np.asarray(Image.open(data / "phibd/gt/Persian08.png").convert("L")) < 128
    assert f_measure(gpubin.binarize(data / "phibd/images/Persian08.png"), truth) > 80


@pytest.mark.parametrize("name", ["camera-05", "camera-06"])
def test_a_sheet_askew_on_a_desk_is_cut_out_and_flattened(data, name):
    (result,) = gpubin.process(data / f"camera/{name}.jpg", tidy=True)
    height, width = result.ink.shape
    assert (result.chosen.get("dewarped"), 1.2 < height / width < 1.7) == (1, True)
    assert "unsure of the leaf" not in result.flags


@pytest.mark.parametrize("name", ["microfilm-01", "microfilm-02"])
def test_a_spread_on_microfilm_is_split(data, name):
    assert len(gpubin.process(data / f"pale/{name}.jpg", "otsu", split=True)) == 2


def test_the_edges_of_a_books_leaves_do_not_keep_the_bed(data):
    result = gpubin.process(data / "volumes/08/p4.jpg")
    assert result.ink[:60].mean() < 0.1


def test_the_brush_restores_pale_words_and_teaches_no_speckle(tmp_path):
    lost, still_lost, specks, taught_specks = map(int, teach.brushed(tmp_path))
    assert (lost > 20, still_lost < 6, specks < 100, taught_specks < 500) == (True,) * 4
