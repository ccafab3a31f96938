"""The processor, in the real OCR-D."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from lxml import etree
from PIL import Image

import gpubin
from gpubin.integrations import ocrd_tool
from tests.support import degraded, environment, read_ink

PAGE = """<?xml version="1.0" encoding="UTF-8"?>
<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15" pcGtsId="SEG_1">
<Metadata><Creator>test</Creator><Created>2026-01-01T00:00:00</Created><LastChange>2026-01-01T00:00:00</LastChange></Metadata>
<Page imageFilename="IMG/IMG_1.png" imageWidth="920" imageHeight="480">
<Border><Coords points="10,10 910,10 910,470 10,470"/></Border>
<TextRegion id="r1"><Coords points="20,20 900,20 900,160 20,160"/>
<TextLine id="l1"><Coords points="20,25 900,25 900,85 20,85"/></TextLine>
<TextLine id="l2"><Coords points="20,88 900,88 900,148 20,148"/></TextLine>
</TextRegion></Page></PcGts>"""


def ocrd(home, *arguments):
    env = environment(
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        XDG_DATA_HOME=home.parent,
        XDG_CONFIG_HOME=home.parent,
    )
    done = subprocess.run(["ocrd", *arguments], cwd=home, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_description_follows_the_registry():
    assert json.loads(ocrd_tool.PATH.read_text()) == ocrd_tool.describe()


@pytest.mark.slow
def test_pages_regions_and_lines_in_a_workspace(tmp_path):
    from ocrd import Resolver

    home, page = tmp_path / "workspace", degraded()[0]
    for folder in ("IMG", "SEG"):
        (home / folder).mkdir(parents=True)
    Image.fromarray(page).save(home / "IMG/IMG_1.png", dpi=(300, 300))
    (home / "SEG/SEG_1.xml").write_text(PAGE)
    assert 'valid="true"' in ocrd(home, "ocrd-tool", str(ocrd_tool.PATH), "validate")
    ocrd(home, "workspace", "init")
    ocrd(home, "workspace", "set-id", "test")
    # `ocrd workspace add` would give each file a URL that its own validator refuses.
    workspace = Resolver().workspace_from_url(str(home / "mets.xml"))
    for group, kind, suffix in (("IMG", "image/png", "png"), ("SEG", "application/vnd.prima.page+xml", "xml")):
        name = f"{group}_1"
        workspace.add_file(group, file_id=name, page_id="P1", mimetype=kind, local_filename=f"{group}/{name}.{suffix}")
    workspace.save_mets()
    ocrd(
        home,
        "process",
        "gpubin-binarize -I IMG -O WHOLE",
        "gpubin-binarize -I SEG -O PAGE -P method fair -P fair-k 0.9",
        "gpubin-binarize -I PAGE -O REGION -P level-of-operation region",
        "gpubin-binarize -I REGION -O LINE -P level-of-operation line",
    )
    assert 'valid="true"' in ocrd(home, "workspace", "validate")

    result = etree.parse(next(home.glob("LINE/*.xml")))
    images = {each.getparent().get("id"): each for each in result.iterfind(".//{*}AlternativeImage")}
    assert images[None].get("comments") == "cropped,binarized"
    assert np.array_equal(read_ink(next(home.glob("WHOLE/*.png"))), gpubin.binarize(page))
    # OCR-D fills the rim of what it crops.
    cropped = read_ink(home / images[None].get("filename"))
    assert (cropped != gpubin.binarize(page[10:470, 10:910], "fair", k=0.9))[5:-5, 5:-5].mean() < 0.002
    for name, part in (("r1", np.s_[20:160, 20:900]), ("l2", np.s_[88:148, 20:900])):
        assert images[name].get("comments").endswith("binarized")
        assert (read_ink(home / images[name].get("filename")) != degraded()[1][part]).mean() < 0.04
    points = [
        [each.get("points") for each in tree.iterfind(".//{*}Coords")]
        for tree in (result, etree.fromstring(PAGE.encode()))
    ]
    assert points[0] == points[1]


@pytest.mark.slow
@pytest.mark.parametrize(("backend", "workers"), [("cuda", 1), ("cpu", -1)])
def test_a_gpu_gets_one_process(backend, workers):
    from gpubin.integrations.ocrd import Binarize

    assert Binarize(None, parameter={"backend": backend}).max_workers == workers
