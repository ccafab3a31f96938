"""The docs' commands and Python work as they are written, from a wheel outside the checkout."""

import json
import os
import re
import subprocess
import sys

import pytest
from PIL import Image

import gpubin
from tests import pages
from tests.support import ROOT, degraded, environment

DOCS = [ROOT / "docs/cookbook.md", ROOT / "README.md"]
DOCS += sorted(set((ROOT / "docs").rglob("*.md")) - set(DOCS))
PAINT = {"kind": "ink", "points": [[20, 20], [580, 20], [580, 280], [20, 280]]}


def test_links_lead_somewhere():
    checked = 0
    for doc in DOCS:
        for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", doc.read_text()):
            path = doc.parent / target if target else doc
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if anchor else []
            assert path.exists(), f"{doc.name}: {target}"
            assert not anchor or anchor in [
                re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings
            ], anchor
            checked += 1
    assert checked > 50


@pytest.mark.slow
def test_every_command(tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target", site, ROOT], check=True)
    for folder in ("scans", "corrected"):
        (home / folder).mkdir(parents=True)
    for name, page in (("page", degraded()[0][:300, :600]), ("other", pages.second_ink((170, 40, 40))[0][120:, :500])):
        Image.fromarray(page).save(home / f"scans/{name}.png", dpi=(200, 200))
        Image.fromarray(~gpubin.binarize(page, "fair")).save(home / f"corrected/{name}.png")
    Image.open(home / "scans/page.png").save(home / "in.pdf", resolution=200)
    (home / "gpubin-picks.json").write_text(
        json.dumps({"version": 2, "picks": [{"output": "page.png", "marks": [PAINT]}]})
    )
    path = os.pathsep.join([str(site / "bin"), os.path.dirname(sys.executable), os.environ["PATH"]])  # noqa: PTH120
    env, done = environment(PYTHONPATH=site, PATH=path), set()

    def run(*command, **options):
        result = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True, **options)
        assert result.returncode == 0, f"{command}: {result.stderr}"
        return result.stdout

    assert run(sys.executable, "-c", "import gpubin; print(gpubin.__file__)").startswith(str(site))
    for doc in DOCS:
        for line in re.findall(r"^    ((?:gpubin|ocrmypdf|ocrd|cp) [^#\n]*)", doc.read_text(), re.MULTILINE):
            # Clusters, the server and `doctor` have tests of their own, and teaching is cut short.
            if not ("--scheduler" in line or "doctor" in line or "--serve" in line or line.strip() in done):
                run(line + " --steps 2 --overwrite" * line.startswith("gpubin teach"), shell=True)
                done.add(line.strip())
        for code in re.findall(r"```python\n(.*?)```", doc.read_text(), re.DOTALL):
            run(sys.executable, "-c", code)
    assert len(done) > 20
