"""`scopedyn validate`."""

import typer

from scopedyn.cli.common import NONCONFORMING, Json, Out, Pdf, Xlsx, finish


def validate(json: Json = False, out: Out = None, pdf: Pdf = False, xlsx: Xlsx = False) -> None:
    """Show that this installation gives the published and analytic values."""
    from scopedyn.validation import run

    result = run.validate()
    finish(result, json, out, pdf=pdf, xlsx=xlsx)
    if result.verdict != "pass":
        raise typer.Exit(NONCONFORMING)
    if not (json or out):
        print("\nAdd --out DIR for a report of every value, with the versions used.")
