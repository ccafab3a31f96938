import csv
import json
import math

import doxapy
import numpy as np
import pytest
from skimage import morphology

import gpubin
from gpubin.metrics import skeleton
from tests import support
from tests.support import degraded, read_ink, real_pages
from training.splits import f_measure


@pytest.mark.slow
def test_every_row_of_the_official_tool(data):
    with (data / "evaltool/runs/expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    pages = {}
    for name in {row["set"] for row in rows}:
        arguments = data / "evaltool/runs" / name, data / name / "gt", "--weights", data / "evaltool/weights" / name
        pages |= {
            (name, page["name"]): page
            for page in json.loads(support.gpubin("eval", *arguments, "--json").stdout)["pages"]
        }
    weighted = 0
    for row in rows:
        page = pages[row["set"], row["name"]]
        columns = {"F": "f_measure", "PSNR": "psnr", "DRD": "drd", "recall": "recall", "precision": "precision"}
        if page["pseudo_f_source"] == "weights":
            columns["pseudoF"] = "pseudo_f_measure"
            weighted += 1
        for theirs, ours in columns.items():
            assert page[ours] == pytest.approx(float(row[theirs]), abs=0.005), (row, ours)
    assert weighted == len(list(data.glob("evaltool/weights/*/*_RWeights*")))


def test_otsu_scores_as_the_data_sets_readme_says(data):
    for name, expected in {"dibco2009": 78.60, "dibco2011": 82.10}.items():
        scores = [f_measure(gpubin.binarize(page, "otsu"), truth) for page, truth in real_pages(data, name, mode="RGB")]
        assert np.mean(scores) == pytest.approx(expected, abs=0.01)


def test_pseudo_f_from_our_skeleton_is_near_that_from_the_contests(data):
    for run in (data / "evaltool/runs/dibco2010").glob("*.png"):
        pred, spine = read_ink(run), read_ink(data / "evaltool/skeleton/dibco2010" / run.name)
        scores = gpubin.evaluate(pred, read_ink(data / "dibco2010/gt" / run.name))
        recall = 100 * pred[spine].mean()
        assert scores.pseudo_f_measure == pytest.approx(2 / (1 / recall + 1 / scores.precision), abs=2)


def test_thinning_matches_scikit_image():
    truth = degraded()[1]
    assert np.array_equal(skeleton.thin(truth), morphology.thin(truth))


def test_nrm_matches_doxapy():
    page, truth = degraded()
    pred = gpubin.binarize(page, "otsu")
    theirs = doxapy.calculate_performance(~truth * np.uint8(255), ~pred * np.uint8(255))
    assert gpubin.evaluate(pred, truth).nrm == pytest.approx(theirs["nrm"])


def test_mpm_by_hand():
    truth = np.array([[True, False, False, False]])
    assert gpubin.evaluate(np.array([[True, False, False, True]]), truth).mpm == 3 / (2 * (1 + 2 + 3))


def test_blank_and_perfect_pages():
    truth = degraded()[1]
    for page in (truth, np.zeros_like(truth)):
        scores = gpubin.evaluate(page, ~page * np.uint8(255))
        assert (scores.f_measure, scores["psnr"], scores.drd, scores.mpm) == (100, math.inf, 0, 0)
    assert gpubin.evaluate(np.zeros_like(truth), truth).f_measure == 0
    assert gpubin.evaluate(truth, np.zeros_like(truth)).f_measure == 0


def test_mismatched_or_ambiguous_input():
    truth = degraded()[1]
    with pytest.raises(gpubin.InputError, match="shape"):
        gpubin.evaluate(truth[1:], truth)
    with pytest.raises(gpubin.InputError, match="ambiguous"):
        gpubin.evaluate(truth.astype(np.uint8), truth)
