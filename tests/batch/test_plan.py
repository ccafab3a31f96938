from pathlib import Path

import pytest

from gpubin.batch.plan import make_plan


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def outputs(files, *inputs, out="out"):
        for name in files:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).touch()
        return make_plan([Path(name) for name in inputs], Path(out), None, None).jobs

    return outputs


def test_names_nesting_and_strays(plan):
    scans = ["in/A B.TIF", "in/box/1.2.jpeg", "in/box/ディ/صفحة.JP2"]
    strays = ["in/Thumbs.db", "in/._A B.TIF", "in/mets.xml", "in/__MACOSX/a.png", "in/.git/a.png"]
    jobs = plan(scans + strays, "in", "in/A B.TIF", out="in/out")
    assert [job.output for job in jobs] == ["A B.png", "box/1.2.png", "box/ディ/صفحة.png"]


def test_a_link_back_up_the_tree(plan):
    Path("in").mkdir()
    Path("in/again").symlink_to(Path("in").absolute())
    assert len(plan(["in/a.png"], "in")) == 1


def test_outputs_never_collide(plan, caplog):
    jobs = plan(["x/a.jpg", "x/a.tif", "x/b.png", "y/b.png", "x/c.png", "x/C.png"], "x", "y")
    assert sorted(job.output for job in jobs) == [
        "C.png~1.png",
        "a.jpg.png",
        "a.tif.png",
        "c.png~2.png",
        "x/b.png.png",
        "y/b.png.png",
    ]
    assert "shares its name" in caplog.text


def test_numbered_pages_avoid_other_outputs(plan):
    jobs = plan(["in/book.tif", "in/book-0001.jpg"], "in")
    assert (jobs[1].output, jobs[1].prefix) == ("book.png", "book-page")
