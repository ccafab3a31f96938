"""The real pages that training reads, with their checksums. `python -m training.manifest DATA` lists them anew."""

import hashlib
import itertools
import json
import sys
from pathlib import Path

from training import splits
from training.labelled import SETS

# In the form that sha256sum checks.
MANIFEST = Path(__file__).with_name("manifest.sha256")


def listing(root: Path) -> str:
    scans = [scan for name in SETS for scan in splits.labelled_scans(root, name)]
    scans += itertools.chain(*splits.validation_scans(root).values())
    described = splits.described_pages(root)
    whole = [path.with_name(json.loads(path.read_text())["image"]) for path in described]
    unlabelled = [*splits.papers(root), *itertools.chain(*splits.volumes(root))]
    paths = sorted([*scans, *map(splits.truth_of, scans), *described, *whole, *unlabelled])
    return "".join(f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.relative_to(root)}\n" for path in paths)


def checked(root: Path) -> str:
    """The manifest's own checksum, if `root` holds just what it lists."""
    try:
        differing = set(listing(root).splitlines()) ^ set(MANIFEST.read_text().splitlines())
    except FileNotFoundError as error:
        raise SystemExit(f"{error.filename} is missing: {MANIFEST} lists the data") from None
    if names := sorted({line.split(maxsplit=1)[1] for line in differing}):
        raise SystemExit(f"{len(names)} files in {root} are not as {MANIFEST} lists them, such as {names[0]}")
    return hashlib.sha256(MANIFEST.read_bytes()).hexdigest()


if __name__ == "__main__":
    MANIFEST.write_text(listing(Path(sys.argv[1])))
