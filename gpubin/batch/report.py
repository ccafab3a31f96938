"""What a run tells its caller."""

import logging
from dataclasses import dataclass, field
from pathlib import Path

from gpubin.batch.entries import Place
from gpubin.checking.flags import WORTH_A_LOOK
from gpubin.corrections.store import Corrections
from gpubin.framing.frame import Points


@dataclass(frozen=True, slots=True)
class PageReport:
    """Page number `page` of the file `output`, made of page `input_page` of the scan `input`.

    It is `accepted` if a person has found this very result right. The other fields are as in a `Result`.
    """

    output: Path
    page: int
    input: Path
    input_page: int
    doubt: float
    flags: tuple[str, ...]
    accepted: bool
    chosen: dict[str, float]
    corners: Points
    backend: str
    seconds: float

    @classmethod
    def of(cls, folder: Path, place: Place, corrections: Corrections) -> "PageReport":
        file, number, scan, facts = place
        assert facts
        accepted = facts.result in corrections.of(scan.source.sha256, scan.number).right
        rated = facts.doubt or 0, facts.flags or (), accepted
        return cls(
            folder / file,
            number,
            Path(scan.source.path),
            scan.number,
            *rated,
            facts.chosen,
            facts.frame.corners,
            facts.backend,
            facts.seconds,
        )

    @property
    def worth_a_look(self) -> bool:
        return self.doubt >= WORTH_A_LOOK and not self.accepted


@dataclass(frozen=True, slots=True)
class Failure:
    """`subject` is an input as it was given, with its page if it has several; or an output."""

    subject: str
    reason: str

    @classmethod
    def logged(cls, subject: object, reason: object) -> "Failure":
        logging.getLogger("gpubin").error(f"{subject}: {reason}")
        return cls(str(subject), str(reason))


@dataclass
class Report:
    """`pages` are all those of the outputs in `folder` that the run was about, whether it made them or found them done.

    Of those, it has `done` so many, and `resumed` so many from an interrupted run; and `with_own_settings` so many kept
    those that an earlier command had given them.
    """

    folder: Path
    pages: list[PageReport] = field(default_factory=list)
    failed: list[Failure] = field(default_factory=list)
    done: int = 0
    resumed: int = 0
    with_own_settings: int = 0

    @property
    def skipped(self) -> int:
        """The pages that were up to date."""
        return max(len(self.pages) - self.done - self.resumed, 0)

    @property
    def worth_a_look(self) -> list[PageReport]:
        """The most doubtful first."""
        return sorted((page for page in self.pages if page.worth_a_look), key=lambda page: -page.doubt)


@dataclass(frozen=True)
class Progress:
    """`done` of `total` scans' pages have had their turn; the total may still grow. `page` is the last one's result, or
    None if it failed, and `report` is the run's so far."""

    done: int
    total: int
    subject: str
    page: PageReport | None
    report: Report
