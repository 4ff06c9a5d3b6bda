"""`scopedyn demo`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli.common import Json, finish

_NEXT = (
    ("calibrate", "generator/job.toml"),
    ("budget", "human_esd/peak.toml"),
    ("picoammeter", "picoammeter/job.toml"),
)


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where the examples go.")] = Path(
        "scopedyn-demo"
    ),
    json: Json = False,
) -> None:
    """Copy the examples to a folder, and characterise the example oscilloscope."""
    from scopedyn.procedures.oscilloscope.characterisation import characterise
    from scopedyn.reports.files import copy_examples

    copy_examples(folder)
    scope = folder / "scope" / "scope.toml"
    finish(characterise(scope), json, folder / "report")
    if json:
        return
    print(f"\nThe examples are in {folder}. Any that were there already were kept as they are.")
    print(f"Open {folder / 'report' / 'report.html'} in a browser.")
    print(f"For your own oscilloscope, edit {scope} to name your files. Then run it, or another example:")
    for command, name in (("characterise", "scope/scope.toml"), *_NEXT):
        print(f'  scopedyn {command} "{folder / name}" --out "{folder / command}-report"')
