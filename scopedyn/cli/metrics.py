"""`scopedyn metrics`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import BAD_INPUT, Json, Out, Pdf, Word, Xlsx, finish, flag, progress_bar
from scopedyn.cli.scope_flags import Standard


def metrics(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="Files, folders, or patterns with * or ?.")
    ],
    standard: Standard = None,
    transfer_impedance: Annotated[
        Word, flag("OHMS", "Volts at the oscilloscope for each ampere, such as 0.2.")
    ] = None,
    ratio: Annotated[
        Word, flag("RATIO", "A voltage pulse's divider or probe, such as 1000, 1000:1 or 60dB.")
    ] = None,
    channel: Annotated[Word, flag("NAME", "The channel's name or number; all of them by default.")] = None,
    scope: Annotated[
        Path | None, flag("SCOPE.toml", "Show what a correction for this oscilloscope does.")
    ] = None,
    correct: Annotated[
        bool, typer.Option("--correct", help="With --scope, give the corrected metrics.")
    ] = False,
    readouts: Annotated[
        tuple[str, str],
        typer.Option(metavar="T1 T2", help="Times of a discharge's later currents, from the 10 % point."),
    ] = ("30ns", "60ns"),
    interval: Annotated[Word, flag("TIME", "Time between samples, for text files without times.")] = None,
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
) -> None:
    """Measure recorded pulses: a contact discharge, or with --standard a burst, surge, HBM, CDM or step.

    Reads LeCroy, Tektronix, Keysight, Rohde & Schwarz and Rigol binary files, and text exports of any make.
    --out also writes records.csv. A bad file is reported, the others are measured, and the exit status is 2.
    """
    from scopedyn.procedures.recordings.measurement import measure_records

    with progress_bar("Measuring") as progress:
        result = measure_records(
            files,
            transfer_impedance=transfer_impedance,
            channel=channel,
            scope=scope,
            correct=correct,
            readouts=readouts,
            interval=interval,
            standard=standard,
            ratio=ratio,
            progress=progress,
        )
    finish(result, json, out, pdf=pdf, xlsx=xlsx)
    if result.failures:
        print(*(failure.message for failure in result.failures), sep="\n", file=sys.stderr)
        raise typer.Exit(BAD_INPUT)
