"""The `gpubin` command. It only parses and prints: the public functions do the work."""

import logging
import re
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import gpubin
from gpubin.cli import judging, machine, mending, run
from gpubin.cli.output import SOME_FAILED, WRONG_CALL, MessageHandler, say, silence_stderr
from gpubin.io import quiet


class _PlainHelp:
    """Typer would show Python's types, such as <bool> after each flag, and braces round each argument."""

    def get_params(self, ctx: Any) -> Any:
        params = super().get_params(ctx)  # type: ignore[misc]
        for param in params:
            if getattr(param, "is_flag", True):
                param.display_type_rich = lambda ctx: None
        return params

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]  # type: ignore[misc]


class _Command(_PlainHelp, TyperCommand):
    pass


class _Group(_PlainHelp, TyperGroup):
    pass


app = typer.Typer(
    cls=_Group,
    help="Turn scans of degraded documents into clean pages and books.",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)
for _name, _function in {
    "book": run.make_command("book", "book.pdf", "Make one small, searchable PDF, with its pictures in colour."),
    "run": run.make_command("run", "gpubin-out", "Binarize scans. Running again skips what is done."),
    "enhance": run.make_command("enhance", "gpubin-enhanced", "Clean scans and keep them grey."),
    "review": mending.review,
    "teach": mending.teach,
    "compare": judging.compare,
    "eval": judging.evaluate,
    "methods": machine.list_methods,
    "doctor": machine.doctor,
}.items():
    app.command(_name, cls=_Command)(_function)  # type: ignore[type-var]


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
    quiet.libraries()
    log = logging.getLogger("gpubin")
    log.setLevel(logging.INFO)
    log.handlers = [MessageHandler()]
    try:
        app(prog_name="gpubin")
    except gpubin.GpubinError as error:
        say(f"error: {error}")
        sys.exit(SOME_FAILED if isinstance(error, gpubin.TeachingError) else WRONG_CALL)
