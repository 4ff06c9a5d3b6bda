"""The `scopedyn` command."""

import codecs
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from scopedyn.cli.common import BAD_INPUT, FAULT
from scopedyn.core.errors import InputError
from scopedyn.core.version import __version__

# Each is a module of this package, with a function of the same name.
COMMANDS = (
    "demo", "inspect", "characterise", "compare", "budget", "metrics", "calibrate", "frontend", "picoammeter",
    "validate",
)  # fmt: skip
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
    app.command(_name)(getattr(import_module(f"scopedyn.cli.{_name}"), _name))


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

    Start with `scopedyn demo`. Exit status: 0 done, 1 the item does not conform, 2 bad input.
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
    try:
        app(arguments, prog_name="scopedyn")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except Exception:
        # Python's own status for a crash is 1, which here would say that the item does not conform.
        sys.excepthook(*sys.exc_info())
        print(
            "This is a fault in scopedyn, not in your files. Please report the lines above.", file=sys.stderr
        )
        sys.exit(FAULT)
