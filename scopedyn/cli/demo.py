"""`scopedyn demo`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import Json, finish

_NEXT = (
    "app .",
    "characterise scope/data_sheet.toml --out report",
    "budget human_esd/peak.toml --out budget",
    "calibrate generator/job.toml --out certificate --pdf",
)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the examples go.")] = Path(
        "scopedyn-demo"
    ),
    json: Json = False,
) -> None:
    """Copy the examples to a folder, and characterise the example oscilloscope."""
    from scopedyn.procedures.oscilloscope.characterisation import characterise
    from scopedyn.reports.files import copy_examples

    copy_examples(folder)
    finish(characterise(folder / "scope" / "scope.toml"), json, folder / "report")
    if json:
        return
    print(f"\nThe examples are in {folder}. Any that were there already were kept as they are.")
    print(f"Open {folder / 'report' / 'report.html'} in a browser.")
    print(f'The manual\'s commands run in that folder. Go there with cd "{folder}", and try:')
    print("\n".join(f"  scopedyn {command}" for command in _NEXT))
