"""`scopedyn calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import NONCONFORMING, Gtc, Json, Out, Pdf, Xlsx, finish, progress_bar


def calibrate(
    job: Annotated[Path, typer.Argument(metavar="JOB.toml", help="The job: standard, budgets and shots.")],
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
    dcc: Annotated[
        bool, typer.Option("--dcc", help="With --out, also write certificate.xml. A PDF then holds it too.")
    ] = False,
    gtc: Gtc = False,
) -> None:
    """Calibrate an ESD, burst or other pulse generator from its recorded shots, and write the certificate."""
    from scopedyn.procedures.generator import calibration
    from scopedyn.uncertainty.conformity import conforms

    with progress_bar("Shots") as progress:
        result = calibration.calibrate(job, progress=progress)
    finish(result, json, out, pdf=pdf, xlsx=xlsx, dcc=dcc, gtc=gtc)
    if result.verdict and not conforms(result.verdict):
        raise typer.Exit(NONCONFORMING)
