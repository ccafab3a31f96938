"""The `gpubin` command. Commands import what is heavy when they run, so that `--help` stays quick."""

import logging
import sys
from typing import Annotated

import typer

import gpubin
from gpubin.cli import compare, doctor, evaluate, methods, review, run, teach
from gpubin.cli.output import WRONG_CALL, MessageHandler, say, silence_stderr
from gpubin.methods import DEFAULT, DEFAULT_ENHANCER

app = typer.Typer(
    help="Turn scans of degraded documents into clean black-and-white pages.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
app.command("book", help="Make one small, searchable PDF, with its pictures in colour.")(
    run.make_command("book", DEFAULT, "book.pdf")
)
app.command("run", help="Binarize scans. Running again skips what is done.")(
    run.make_command("run", DEFAULT, "gpubin-out")
)
app.command("enhance", help="Clean scans and keep them grey.")(
    run.make_command("enhance", DEFAULT_ENHANCER, "gpubin-enhanced")
)
app.command("eval")(evaluate.evaluate)
app.command("compare")(compare.compare)
app.command("review")(review.review)
app.command("teach")(teach.teach)
app.command("methods")(methods.list_methods)
app.command("doctor")(doctor.doctor)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gpubin {gpubin.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    if sys.stderr is None:
        silence_stderr()
    log = logging.getLogger("gpubin")
    log.setLevel(logging.INFO)
    log.handlers = [MessageHandler()]
    try:
        app(prog_name="gpubin")
    except gpubin.GpubinError as error:
        say(f"error: {error}")
        sys.exit(WRONG_CALL)
