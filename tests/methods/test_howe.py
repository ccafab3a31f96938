import csv
import signal
import subprocess
import sys

import numpy as np
from PIL import Image

import gpubin
from gpubin.methods.howe import tuning
from tests import support
from tests.support import degraded, read_ink, real_pages
from training.splits import f_measure


def test_static_matches_the_paper(data):
    for sets, paper, slack in ((("dibco2009", "dibco2010"), 92.46, 0.5), (("dibco2011",), 89.2, 1.0)):
        scores = [
            f_measure(gpubin.binarize(page, "howe", tuning="none"), truth) for page, truth in real_pages(data, *sets)
        ]
        assert np.mean(scores) >= paper - slack


def test_algorithm_3_on_bleed_through_and_faint_ink(data):
    pages = list(real_pages(data, "dibco2009"))
    for index, paper in ((1, 95.7), (2, 95.1), (6, 96.9)):
        assert f_measure(gpubin.binarize(pages[index][0], "howe"), pages[index][1]) > paper - 1


def test_algorithm_1_takes_the_valley_between_two_peaks():
    changes = np.zeros(33, int)
    changes[:8], changes[8:26], changes[26:30] = 50, 6 + abs(np.arange(8, 26) - 15), 40
    labels = dict(zip(tuning.COSTS, (np.arange(2000) < total for total in np.cumsum(changes)), strict=True))
    assert tuning.tune_cost(0.3, labels.get).cost in tuning.COSTS[14:16]


def test_chosen_values_are_reported_and_can_be_fixed(tmp_path):
    page = degraded()[0][:250, :400]
    Image.fromarray(page).save(tmp_path / "a.png")
    done = support.gpubin("run", "a.png", "-o", "out", "--method", "howe", "--stages", "steps", cwd=tmp_path)
    chosen = support.record_of(tmp_path / "out")[0]["pages"][0]["chosen"]
    assert f"chose c={chosen['c']} t_hi={chosen['t_hi']}" in done.stderr
    assert np.array_equal(read_ink(tmp_path / "out/a.png"), gpubin.binarize(page, "howe", tuning="none", **chosen))
    (curve,) = tmp_path.glob("steps/a/*instability.csv")
    rows = list(csv.DictReader(curve.read_text().splitlines()))
    assert (len(rows), list(rows[0])) == (33, ["c", "t_hi=0.25", "t_hi=0.5", "t_hi=0.375"])


def test_ctrl_c_stops_a_long_sweep():
    code = """
import numpy as np, gpubin
from gpubin import graphcut, sample
solve = graphcut.GridCut.solve
def announced(self, cost):
    print(cost, flush=True)
    return solve(self, cost)
graphcut.GridCut.solve = announced
gpubin.binarize(np.tile(sample.degraded_page()[0], (4, 3, 1)), "howe", tuning="full")
"""
    with subprocess.Popen(
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=support.environment(),
        preexec_fn=support.hear_ctrl_c,
    ) as run:
        run.stdout.readline()
        run.send_signal(signal.SIGINT)
        later_cuts, message = run.communicate()
    assert b"KeyboardInterrupt" in message
    assert len(later_cuts.split()) < 15
