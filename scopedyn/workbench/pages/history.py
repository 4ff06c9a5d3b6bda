"""History: one generator over time, from the results that the folder holds."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from scopedyn import compare
from scopedyn.core.errors import InputError
from scopedyn.reports.document import Section
from scopedyn.workbench import results
from scopedyn.workbench.contents import Entry, contents
from scopedyn.workbench.plots import Plot
from scopedyn.workbench.results import Shown, shown_as
from scopedyn.workbench.state import Asked, Page, Workbench


def _compared(paths: list[Path]) -> Shown[Any]:
    """Return the history with its plots first, two abreast."""
    shown = shown_as(compare(paths))
    plots: list[Any] = []
    rest = []
    for section in shown.document.sections:
        blocks: list[Any] = list(section.blocks)
        plots += [replace(own, wide=False) for own in blocks if isinstance(own, Plot)]
        rest.append(replace(section, blocks=[own for own in blocks if not isinstance(own, Plot)]))
    return replace(shown, document=replace(shown.document, sections=[Section("", plots), *rest]))


def take_results(workbench: Workbench, asked: Asked) -> None:
    """Store the results of calibrations that were made elsewhere, each in a directory of its own."""
    for name, content in asked.files.items():
        if not name.casefold().endswith(".json"):
            raise InputError("this is no stored result", "Drop the result.json of a calibration.", file=name)
        with workbench.folder.lock:
            workbench.folder.add(workbench.folder.free("certificates/earlier"), {"result.json": content})


def page(workbench: Workbench, asked: Asked) -> Page:
    generators: dict[str, list[Entry]] = {}
    for entry in sorted(contents(workbench.folder, "certificate"), key=lambda own: own.details["calibrated"]):
        generators.setdefault(entry.details["generator"] or "Not named", []).append(entry)
    chosen = (
        asked["generator"]
        if asked["generator"] in generators
        else max(generators, key=lambda own: len(generators[own]), default="")
    )
    entries = generators.get(chosen, [])
    if asked["picked"]:
        names = [own.name for own in entries if asked[own.name]]
    else:
        # Of what was saved for one day's calibration, the last final one stands for it.
        ranked = sorted(entries, key=lambda own: (not own.details["draft"], own.details["saved"]))
        latest = {own.details["calibrated"] or own.name: own for own in ranked}.values()
        names = [own.name for own in entries if own in latest]
    paths = [workbench.folder.path(name) for name in names]
    task = None
    if len(names) > 1:
        task = workbench.tasks.get(("history", *names), "Comparing", lambda _: _compared(paths))
    values = {"generators": generators, "chosen": chosen, "names": names, "task": task}
    return Page(
        "history",
        "History",
        values | {"command": results.command("compare", *names)},
        (task,) if task else (),
    )


ACTIONS = (take_results,)
