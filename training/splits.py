"""The pages that the network never trains on, beside the two test sets."""

import re
from collections.abc import Iterable

TEST_SETS = ("dibco2011", "dibco2016")
# Runs, checkpoints and settings are compared on these.
VALIDATION = {
    "dibco2009": ("P01",),
    "dibco2010": ("H04",),
    "dibco2012": ("H05", "H12"),
    "dibco2013": ("HW02", "PR02"),
    "dibco2014": ("H03",),
    "monk_cuper_2": ("17",),
    "narc": ("exam_78",),
}


def set_aside(names: Iterable[str]) -> set[str]:
    """Of the whole pages, those of every third document. Names that differ in their last number are one document."""
    document = {name: re.sub(r"\d+(\D*)$", r"\1", name) for name in names}
    chosen = sorted(set(document.values()))[::3]
    return {name for name in document if document[name] in chosen}
