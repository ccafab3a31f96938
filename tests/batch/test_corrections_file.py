import json

import pytest

import gpubin
from tests.support import make_scans


@pytest.mark.parametrize(
    "correction", [{"method": "FAIR"}, {"set": {"fiar": {"k": 2}}}, {"sides": {"left": {"method": "fair "}}}]
)
def test_a_misspelt_method_is_named(tmp_path, correction):
    make_scans(tmp_path / "in", 1)
    scan = {"sha256": "0" * 64, "page": 1, "name": "in/a.png", "correction": correction}
    (file := tmp_path / "corrections.json").write_text(json.dumps({"version": 1, "scans": [scan]}))
    with pytest.raises(gpubin.InputError, match=r"in/a\.png has an unknown method"):
        gpubin.run(tmp_path / "in", tmp_path / "out", "otsu", corrections=file)
