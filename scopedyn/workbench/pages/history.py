"""History: one generator over time, from the results that the folder holds."""

from scopedyn import compare
from scopedyn.workbench import results
from scopedyn.workbench.contents import Entry, contents
from scopedyn.workbench.results import shown_as
from scopedyn.workbench.state import Asked, Page, Workbench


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
        task = workbench.tasks.get(("history", *names), "Comparing", lambda _: shown_as(compare(paths)))
    values = {"generators": generators, "chosen": chosen, "names": names, "task": task}
    return Page(
        "history",
        "History",
        values | {"command": results.command("compare", *names)},
        (task,) if task else (),
    )
