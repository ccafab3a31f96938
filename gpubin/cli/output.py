"""Results go to stdout, and everything else to stderr."""

import logging
import os
import sys
from collections.abc import Sequence

SOME_FAILED = 1
WRONG_CALL = 2
INTERRUPTED = 130
_PREFIXES = {logging.WARNING: "warning: ", logging.ERROR: "error: "}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """File names may hold control characters, or bytes that are no text at all."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(message: str) -> None:
    try:
        print(f"gpubin: {printable(message)}", file=sys.stderr, flush=True)
    except OSError:  # Nobody is listening, or the log's disk is full. The work is worth more than its messages.
        silence_stderr()


def silence_stderr() -> None:
    """Send stderr nowhere, also for the workers.

    If it stayed closed, the next file to be opened would get all that libraries print.
    """
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    os.set_inheritable(2, True)
    sys.stderr = sys.stderr or open(2, "w", closefd=False)  # noqa: SIM115


class MessageHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(_PREFIXES.get(record.levelno, "") + record.getMessage())


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Plain aligned columns, which survive a pipe: the first to the left, the others to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *others in rows:
        print(first.ljust(widths[0]), *map(str.rjust, others, widths[1:]), sep="  ")
