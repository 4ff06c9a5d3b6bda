"""Start: what the folder holds."""

from pathlib import PurePosixPath

from scopedyn.reports.files import copy_examples
from scopedyn.workbench.contents import contents, outputs_in
from scopedyn.workbench.forms import wording
from scopedyn.workbench.state import Asked, Page, Workbench


def page(workbench: Workbench, asked: Asked) -> Page:
    folder = workbench.folder
    entries = contents(folder, "scope", "budget", "job", "certificate", "broken")
    certificates = sorted(
        (own for own in entries if own.kind == "certificate"), key=lambda own: own.details["calibrated"]
    )
    outputs = [(own, outputs_in(folder, str(PurePosixPath(own.name).parent))) for own in certificates[::-1]]
    return Page(
        "start", "Start", {"entries": entries, "certificates": outputs, "routes": wording()["routes"]}
    )


def add_examples(workbench: Workbench, asked: Asked) -> None:
    workbench.folder.fill("examples", copy_examples)


ACTIONS = (add_examples,)
