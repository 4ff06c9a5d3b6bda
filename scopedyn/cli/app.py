"""The `scopedyn` command."""

import atexit
import codecs
import errno
import gc
import io
import os
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Annotated

import typer

from scopedyn.cli.common import BAD_INPUT, CLOSED_PIPE, FAULT
from scopedyn.cli.grouped import Grouped
from scopedyn.core.errors import InputError
from scopedyn.core.version import __version__

# Each is a function in the module of the same name, but for `app`, which is `workbench`.
COMMANDS = (
    "app", "demo", "inspect", "characterise", "compare", "budget", "metrics", "calibrate", "frontend",
    "picoammeter", "validate",
)  # fmt: skip
_ON_WINDOWS = os.name == "nt"
_IN_ASCII = {
    "Ω": "ohm",
    "µ": "u",
    "±": "+/-",
    "°": "deg",
    "−": "-",
    "×": "x",
    "√": "sqrt",
    "∞": "inf",
    "∠": "@",
    "·": "-",
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for _name in COMMANDS:
    _own = "workbench" if _name == "app" else _name
    _command = getattr(import_module(f"scopedyn.cli.{_own}"), _own)
    # A summary that is not given is cut off at the end of its line.
    app.command(_name, cls=Grouped, short_help=(_command.__doc__ or "").split("\n\n")[0])(_command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"scopedyn {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Uncertainty of ESD pulse measurements, from calibration data to the certificate.

    Start with `scopedyn app` or `scopedyn demo`.
    Exit status: 0 done, 1 the item does not conform, 2 bad input.
    """


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(letter, "?") for letter in letters), error.end


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status."""
    # A console in a legacy code page gets "ohm" for Ω rather than a crash.
    codecs.register_error("scopedyn", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="scopedyn")
    if arguments is None:
        # Imports make many objects and no garbage, and a process that ends has none worth collecting.
        gc.set_threshold(200_000, 20, 20)
        atexit.register(gc.freeze)
        arguments = list(_expanded(sys.argv[1:])) if _ON_WINDOWS else sys.argv[1:]
    try:
        status = _status(arguments)
        print(end="", flush=True)
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        # Python flushes both streams once more as it ends.
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        status = CLOSED_PIPE
    sys.exit(status)


def _status(arguments: Sequence[str]) -> int | str | None:
    """Run a command. Python, typer and rich all end a mishap with 1, which here means "does not conform"."""
    try:
        try:
            app(arguments, prog_name="scopedyn")
        except SystemExit as stop:
            if stop.code == 1 and isinstance(stop.__context__, (OSError, typer.Abort)):
                raise stop.__context__ from stop.__context__.__cause__
            return stop.code
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except Exception as error:
        if _is_closed_pipe(error):
            raise
        sys.excepthook(*sys.exc_info())
        print(
            "This is a fault in scopedyn, not in your files. Please report the lines above.", file=sys.stderr
        )
        return FAULT
    return 0


def _is_closed_pipe(error: Exception) -> bool:
    # Windows reports one as an invalid argument, with no file's name.
    invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (_ON_WINDOWS and invalid)


def _expanded(arguments: Sequence[str]) -> Iterator[str]:
    """Do what Windows' shells leave undone. typer would also take the file shot[1].trc for a pattern."""
    for argument in map(os.path.expanduser, map(os.path.expandvars, arguments)):
        if "*" not in argument and "?" not in argument:
            yield argument
            continue
        from scopedyn.loaders.waveforms import expand

        try:
            yield from map(str, expand(argument))
        except InputError:
            yield argument
