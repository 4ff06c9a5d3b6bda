"""`scopedyn inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli import scope_flags as flags
from scopedyn.cli.common import Json, Out, Word, finish, flag


def inspect(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A waveform, a Touchstone file, or a table of gain or reflection."
        ),
    ],
    kind: Annotated[Word, typer.Option("--as", metavar="KIND", help="waveform, network or gain.")] = None,
    channel: Annotated[Word, flag("NAME", "Show only this channel of a waveform file.")] = None,
    interval: Annotated[Word, flag("TIME", "The time between samples, for a file that has no times.")] = None,
    frequency_unit: flags.FrequencyUnit = None,
    gain_column: flags.GainColumn = None,
    gain_unit: flags.GainUnit = None,
    reference_frequency: flags.ReferenceFrequency = None,
    sheet: flags.Sheet = None,
    setting: flags.Setting = None,
    s11_unit: flags.S11Unit = None,
    json: Json = False,
    out: Out = None,
) -> None:
    """Show what is read from a file, and how."""
    from scopedyn.procedures import inspection

    result = inspection.inspect(
        file,
        kind,
        channel=channel,
        interval=interval,
        frequency_unit=frequency_unit,
        gain_column=gain_column,
        gain_unit=gain_unit,
        reference_frequency=reference_frequency,
        sheet=sheet,
        setting=setting,
        s11_unit=s11_unit,
    )
    finish(result, json, out)
