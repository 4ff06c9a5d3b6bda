"""Oscilloscope: from what the laboratory has, to the oscilloscope's share of the uncertainty."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from scopedyn.core.errors import InputError, choice
from scopedyn.loaders.scope.options import ScopeOptions, names_file
from scopedyn.loaders.standards.files import load_standard, standard_files
from scopedyn.loaders.tables.table import Table, read_table
from scopedyn.loaders.waveforms import expand
from scopedyn.procedures.inspection import inspect
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.reports.document import Document
from scopedyn.workbench import results
from scopedyn.workbench.contents import contents, route_of, title_of
from scopedyn.workbench.folder import safe_name
from scopedyn.workbench.forms import Field, Form, wording
from scopedyn.workbench.keys import list_at, relative
from scopedyn.workbench.pages.file import document_for
from scopedyn.workbench.results import Shown, shown_as
from scopedyn.workbench.state import Asked, Page, Workbench, link
from scopedyn.workbench.tasks import Task

_COMMON = ("source", "source_vswr", "standard")
# By the key that names a file: its kind, and the keys that say how to read it.
_READ: dict[str, tuple[str | None, tuple[str, ...]]] = {
    "gain": (
        "gain",
        ("gain_column", "gain_unit", "frequency_unit", "setting", "sheet", "reference_frequency"),
    ),
    "s11": ("network", ("s11_unit", "frequency_unit")),
    "vswr": ("network", ()),
    "steps": ("waveform", ("channel",)),
    "chain": (None, ()),
}


@dataclass(frozen=True)
class Reading:
    """What was read from the first file that a key names. The `table` is its cells, to pick a column from."""

    key: str
    name: str
    document: Document | None
    table: Table | None
    error: InputError | None


def standard_choices(workbench: Workbench, file: Path | None) -> dict[str, str]:
    """Return the package's standards and the folder's own, as `file` would name them, with their titles."""
    own = contents(workbench.folder, "standard")
    named = {relative(workbench.folder.root / e.name, file) if file else e.name: e.title for e in own}
    return {name: load_standard(name)[0].name for name in standard_files()} | named


def characterised(workbench: Workbench, name: str, wait: float = 0.25) -> Task[Shown[Characterisation]]:
    path = workbench.folder.path(name)
    # A pattern may come to name more files, with no change to any that was read.
    steps: list[Path] = []
    with suppress(InputError):
        steps = [file for own in Form(workbench.folder, name, "scope").named("steps") for file in expand(own)]
    return workbench.tasks.get(
        ("scope", name),
        "Evaluating the oscilloscope",
        lambda progress: shown_as(characterise(path, progress=progress)),
        key=tuple(steps),
        wait=wait,
    )


def page(workbench: Workbench, asked: Asked) -> Page:
    routes = wording()["routes"]
    if not asked["file"]:
        return Page(
            "scopes", "Oscilloscope", {"entries": contents(workbench.folder, "scope"), "routes": routes}
        )
    form = Form(workbench.folder, asked["file"], "scope")
    route = asked["route"] if asked["route"] in routes else route_of(form.data) or next(iter(routes))
    readings = dict(_readings(workbench, form))
    task = characterised(workbench, form.name) if route_of(form.data) else None
    form.error = task.error if task else None

    own, pickers = routes[route]["keys"], {}
    placed = {"name", *own, *_COMMON}
    for key in readings:
        pickers[key] = [how for how in _READ[key][1] if how not in placed]
        placed.update(pickers[key])
    others = [key for key in ScopeOptions.model_fields if key not in placed]
    also = [key for key in others if form.text(key) and any(key in each["keys"] for each in routes.values())]
    # A data sheet's gain is against the incident wave, so behind a matched source it needs no VSWR.
    spared = route == "sheet" and form.text("source") == "matched" and not form.text("source_vswr")
    needed = set(routes[route]["needed"]) - ({"vswr"} if spared else set())
    choices = {"standard": {"choices": standard_choices(workbench, form.path)}}
    values: dict[str, Any] = {
        "form": form,
        "route": route,
        "routes": routes,
        "name": form.field("name"),
        "fields": [form.field(key, needed=key in needed) for key in own],
        "also": [form.field(key) for key in also],
        "common": [form.field(key, **choices.get(key, {})) for key in _COMMON],
        "readings": [
            (key, own, [_picker(form, how, own.latest) for how in pickers[key]])
            for key, own in readings.items()
        ],
        "more": [form.field(key) for key in others if key not in also],
        "task": task,
        "saving": results.saving(workbench, asked, task) if task else None,
        "command": results.command("characterise", form.name),
    }
    tasks = (*readings.values(), *filter(None, [task, values["saving"]]))
    return Page("scope", form.text("name") or title_of(form.name), values, tasks)


def _picker(form: Form, key: str, reading: Reading | None) -> Field:
    if key != "gain_column" or not (reading and reading.table):
        return form.field(key)
    headings = enumerate(reading.table.headings, 1)
    return form.field(key, choices={own.text or str(n): own.text or f"column {n}" for n, own in headings})


def _readings(workbench: Workbench, form: Form) -> Iterator[tuple[str, Task[Reading]]]:
    for key, (kind, hows) in _READ.items():
        if form.named(key) and names_file(list_at(form.data, key)[0]):
            options = {how: form.text(how) for how in hows if form.text(how)}
            options |= {"s11_unit": "VSWR"} if key == "vswr" else {}
            yield key, _reading(workbench, form.name, key, form.named(key)[0], kind, options)


def _reading(
    workbench: Workbench, scope: str, key: str, named: Path, kind: str | None, options: dict[str, Any]
) -> Task[Reading]:
    def work(_: object) -> Reading:
        path, table, document, refusal = named, None, None, None
        try:
            path = expand(named)[0] if kind == "waveform" else named
            document = document_for(inspect(path, kind, **options))
        except InputError as error:
            refusal = error
        if kind == "gain" or refusal:
            with suppress(InputError):
                table = read_table(path, sheet=options.get("sheet"))
        return Reading(key, workbench.folder.name_of(path), document, table, refusal)

    return workbench.tasks.get(("reading", scope, key), "Reading", work, key=(named, *options.items()))


def new_scope(workbench: Workbench, asked: Asked) -> str:
    route = choice(asked["route"], wording()["routes"], "route")
    text = tomlkit.dumps({"format": 1, "name": asked["name"].strip(), "source": "matched"})
    name = workbench.folder.create(f"scopes/{safe_name(asked['name'] + '.toml')}", text)
    return link("scope", file=name, route=route)


def save_scope(workbench: Workbench, asked: Asked) -> None:
    task = characterised(workbench, asked["file"])
    results.save(workbench, asked, task, "reports", title_of(asked["file"]), pdf=True, xlsx=True)


ACTIONS = (new_scope, save_scope)
