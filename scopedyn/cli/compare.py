"""`scopedyn compare`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli import scope_flags as flags
from scopedyn.cli.common import Json, Out, Pdf, Xlsx, finish


def compare(
    scopes: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Scope files, or the result.json files that calibrate wrote."),
    ],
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
    """Show oscilloscopes side by side, or one generator over time."""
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
