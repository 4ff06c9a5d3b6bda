"""A calibration's last two steps: the particulars, and the certificate."""

import re
from typing import Any

from scopedyn.core.particulars import REQUIRED
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import read_job
from scopedyn.loaders.particulars import particulars_of
from scopedyn.procedures.generator.calibration import calibrate
from scopedyn.procedures.generator.result import GeneratorCalibration
from scopedyn.reports.publish import document_of
from scopedyn.reports.render.html import as_html
from scopedyn.workbench import results
from scopedyn.workbench.edits import change_toml
from scopedyn.workbench.forms import wording
from scopedyn.workbench.job import Job
from scopedyn.workbench.keys import list_at, table_at, with_value
from scopedyn.workbench.pages.calibration import empty_levels
from scopedyn.workbench.results import Shown
from scopedyn.workbench.state import Asked, Page, Workbench
from scopedyn.workbench.tasks import Progress, Task

_EQUIPMENT = ("name", "serial", "certificate", "due")


def particulars(workbench: Workbench, asked: Asked) -> Page:
    job = Job(workbench, asked["file"])
    form = job.form
    check = workbench.tasks.get(
        ("particulars", job.name), "", lambda _: particulars_of(read_job(form.path, GeneratorJob)), wait=1
    )
    form.error = check.error
    tables = {
        own["title"]: [form.field(table, key, needed=key in REQUIRED.get(table, ())) for key in own["keys"]]
        for table, own in wording()["particulars"].items()
    }
    equipment = [
        [form.field("equipment", index, key, needed=key != "due") for key in _EQUIPMENT]
        for index in range(len(list_at(form.data, "equipment")))
    ]
    job.settle()
    return Page("particulars", f"Particulars · {job.title}", job.values(tables=tables, equipment=equipment))


def add_equipment(workbench: Workbench, asked: Asked) -> None:
    entry = {key: asked[key].strip() for key in _EQUIPMENT if asked[key].strip() or key == "name"}

    def change(text: str, data: dict[str, Any]) -> str:
        return with_value(text, ["equipment", len(list_at(data, "equipment"))], entry)

    change_toml(workbench.folder, asked, change)


def _calibrated(job: Job) -> Task[Shown[GeneratorCalibration]]:
    def work(progress: Progress) -> Shown[GeneratorCalibration]:
        result = calibrate(job.form.path, progress=progress)
        progress(0, None)
        document = document_of(result)
        with job.workbench.publishing:
            return Shown(result, document, as_html(document))

    return job.workbench.tasks.get(
        ("certificate", job.name), "Making the certificate", work, key=job.listings, keep=3
    )


def page(workbench: Workbench, asked: Asked) -> Page:
    job = Job(workbench, asked["file"])
    form, empty = job.form, empty_levels(job.form.path, job.form.data)
    task = None if empty else _calibrated(job)
    result = task.latest.result if task and task.latest else None
    words = {gap.key: "" for gap in result.gaps} if result else {}
    for gap in result.gaps if result else ():
        words[gap.key] += f" {gap.text} {gap.remedy}."
    keys = dict.fromkeys([*words, *table_at(form.data, "accept")])
    labels = {key: own["label"].lower() for key, own in wording()["job"].items()}
    titles = {table: own["title"] for table, own in wording()["particulars"].items()}
    missing: dict[str, list[str]] = {}
    for key in result.missing if result else ():
        table, _, name = (key := re.sub(r"\[\d+]", "", key)).partition(".")
        missing.setdefault(titles.get(table, "Equipment"), []).append(
            labels.get(key) or labels.get(name) or name or "its list"
        )
    form.error = task.error if task else None
    values = job.values(
        task=task,
        empty=[job.places[index] for index in empty],
        missing=missing,
        gaps=[
            (
                words.get(key, key),
                form.field("accept", key, label="Accept it, because", kind="text", example="", hint=""),
            )
            for key in keys
        ],
        saving=results.saving(workbench, asked, task) if task else None,
        command=results.command("calibrate", job.name),
    )
    if not (task and task.running):
        job.settle()
    return Page(
        "certificate", f"Certificate · {job.title}", values, tuple(filter(None, [task, values["saving"]]))
    )


def preview(workbench: Workbench, asked: Asked) -> str:
    task = workbench.tasks.find(("certificate", asked["file"]))
    return str(task.latest.page) if task and task.latest else ""


def issue(workbench: Workbench, asked: Asked) -> None:
    job = Job(workbench, asked["file"])
    task = _calibrated(job)
    name = job.form.text("certificate", "id") or job.title
    name += " draft" if task.value and task.value.result.draft else ""
    formats = {key: bool(asked[key]) for key in ("xlsx", "dcc", "gtc")}
    results.save(workbench, asked, task, "certificates", name, pdf=True, **formats)
    if workbench.watcher:
        workbench.watcher.receive_at(None)


ACTIONS = (add_equipment, issue)
