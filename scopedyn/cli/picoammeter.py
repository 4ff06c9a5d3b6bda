"""`scopedyn picoammeter`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import NONCONFORMING, Json, Out, Pdf, Xlsx, finish


def picoammeter(
    job: Annotated[Path, typer.Argument(help="The job file, in TOML.")],
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
) -> None:
    """Calibrate a picoammeter's range with a resistive calibrator.

    A job without points gives the calibrator's design and the voltages to set.
    """
    from scopedyn.procedures.picoammeter.calibration import calibrate_picoammeter
    from scopedyn.uncertainty.conformity import conforms

    result = calibrate_picoammeter(job)
    finish(result, json, out, pdf=pdf, xlsx=xlsx)
    if result.verdict and not conforms(result.verdict):
        raise typer.Exit(NONCONFORMING)
