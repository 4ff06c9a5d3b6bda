"""`scopedyn compare`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli import scope_flags as flags
from scopedyn.cli.common import Json, Out, Pdf, Xlsx, finish


def compare(
    scopes: Annotated[list[Path], typer.Argument(metavar="SCOPE.toml...", help="Two or more scope files.")],
    standard: flags.Standard = None,
    voltage: flags.Voltage = None,
    pulse: flags.Pulse = None,
    phase: flags.Phase = None,
    source: flags.Source = None,
    correlation: flags.Correlation = None,
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
) -> None:
    """Show several oscilloscopes or channels side by side."""
    from scopedyn.procedures.oscilloscope import characterisation

    result = characterisation.compare(
        scopes,
        standard=standard,
        voltage=voltage,
        pulse=pulse,
        phase=phase,
        source=source,
        correlation=correlation,
    )
    finish(result, json, out, pdf=pdf, xlsx=xlsx)
