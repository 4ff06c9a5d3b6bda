"""Calibration: a new job, and its set-up."""

import re
from datetime import date
from pathlib import Path
from typing import Any

import tomlkit

from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.units import quantity, si
from scopedyn.loaders.generator_job import AS_FOUND, AS_LEFT, MAX_LEVELS, GeneratorJob, JobLevel
from scopedyn.loaders.particulars import CertifiedJob
from scopedyn.loaders.standards.files import load_standard, names_own_file, standard_files
from scopedyn.procedures.generator.setups import FACTORS
from scopedyn.workbench.contents import contents
from scopedyn.workbench.edits import change_toml
from scopedyn.workbench.folder import safe_name
from scopedyn.workbench.forms import Field, Form
from scopedyn.workbench.job import Job
from scopedyn.workbench.keys import folded, list_at, relative, table_at, value_at, with_value
from scopedyn.workbench.levels import listing_of
from scopedyn.workbench.pages.scope import standard_choices
from scopedyn.workbench.state import Asked, Page, Workbench, link

_RULES = ("decision_rule", "guard_band", "measured_voltage_uncertainty", "channel")
_POLARITIES = {"both": "+-", "positive": "+", "negative": "-"}


def choices_of(workbench: Workbench, form: Form, kind: str) -> dict[str, str]:
    """Return the folder's files of a kind, as this file would name them, with their titles."""
    entries = contents(workbench.folder, kind)
    titles = [own.title for own in entries]
    return {
        relative(workbench.folder.root / own.name, form.path): own.name
        if titles.count(own.title) > 1
        else own.title
        for own in entries
    }


def page(workbench: Workbench, asked: Asked) -> Page:
    if not asked["file"]:
        levels = {name: load_standard(name)[0].levels for name in standard_files()}
        values = {
            "entries": contents(workbench.folder, "job"),
            "standards": standard_choices(workbench, None),
            "levels": {name: "; ".join(si(level, "V") for level in own) for name, own in levels.items()},
        }
        return Page("jobs", "Calibration", values)
    job = Job(workbench, asked["file"])
    form, standard = job.form, job.standard
    factor = FACTORS[standard.unit if standard else "A"].key
    # That a new job lacks its factor is no error yet: the field is marked as needed.
    form.error = job.opened.error if form.text(factor) or not standard else None
    budgets, scopes = choices_of(workbench, form, "budget"), choices_of(workbench, form, "scope")
    metrics = (
        {n: own for n, own in standard.metrics.listed.items() if n not in standard.spare} if standard else {}
    )
    placed = {"standard", "scope", "budgets", "cmc", "levels", factor, f"{factor}_uncertainty", *_RULES}
    placed |= CertifiedJob.model_fields.keys()
    idle = tuple(own.key for own in FACTORS.values() if own.key != factor)
    more = [key for key in GeneratorJob.model_fields if key not in placed and not key.startswith(idle)]
    more += [key for key in GeneratorJob.model_fields if key.startswith(idle) and form.text(key)]

    def budget(metric: str, label: str) -> tuple[Field, Field, str]:
        keys = ("budgets", metric, "file") if table_at(form.data, "budgets", metric) else ("budgets", metric)
        named = [workbench.folder.name_of(path) for path in (*form.named(*keys), *form.named("scope"))]
        address = (
            link("budget", file=named[0], scope="".join(named[1:2]), metric=metric)
            if form.named(*keys)
            else ""
        )
        own = form.field(*keys, label=label, kind="text", default="none", choices=budgets or {"": "none"})
        return own, form.field("cmc", metric, label=f"Least U (CMC) of {label}", example=""), address

    values = job.values(
        standard=form.field(
            "standard", choices=standard_choices(workbench, form.path) | {"none": "None: a study"}
        ),
        chain=[
            form.field(factor, needed=True),
            form.field(f"{factor}_uncertainty"),
            form.field("scope", choices=scopes or {"": "none"}),
        ],
        budgets={name: budget(name, own.label) for name, own in metrics.items()},
        rules=[form.field(key) for key in _RULES],
        more=[form.field(key) for key in more],
        levels=[
            [form.field("levels", place.index, key) for key in ("voltage", "stage", "measured_voltage")]
            for place in job.places
        ],
    )
    job.settle()
    return Page("setup", job.title, values, (job.opened,))


def level_keys(factor: str) -> list[str]:
    """Return the keys by which one level may differ from the job."""
    idle = tuple(own.key for own in FACTORS.values() if own.key != factor)
    skipped = ("voltage", "shots", "groups", "set_aside")
    keys = [key for key in JobLevel.model_fields if key not in skipped and not key.startswith(idle)]
    return [key for key in keys if not key.endswith("_k")]


def _voltages(written: str, polarity: str) -> list[str]:
    """Return levels such as "+2 kV" from a list such as "2; 4 kV", where a unit holds for those before."""
    signs, unit = _POLARITIES[choice(polarity, _POLARITIES, "polarity")], ""
    levels: list[str] = []
    for part in reversed([own.strip() for own in re.split(r";|,\s", written) if own.strip()]):
        unit = re.sub(r"^[-+−±\d.,\s]+", "", part) or unit
        if not unit:
            raise InputError(f"{quoted(part)} has no unit", 'Write the levels as "2 kV; 4 kV".')
        volts = quantity(part.lstrip("±") + ("" if part.endswith(unit) else unit), "V")
        own = "+" if part.startswith("+") else "-" if volts < 0 else signs
        levels[:0] = [sign + si(abs(volts), "V", 6) for sign in own]
    if not 0 < len(levels) <= MAX_LEVELS:
        raise InputError(f"a job needs from 1 to {MAX_LEVELS} levels", 'Write them as "2 kV; 4 kV".')
    return levels


def new_job(workbench: Workbench, asked: Asked) -> str:
    folder, standard = workbench.folder, asked["standard"]
    levels = [{"voltage": own} for own in _voltages(asked["levels"], asked["polarity"])]
    own = load_standard(folder.path(standard) if names_own_file(standard) else standard)[0]
    with folder.lock:
        path = folder.free(f"jobs/{safe_name(asked['name'])}") / "job.toml"
        named = relative(folder.path(standard), path) if names_own_file(standard) else standard
        data: dict[str, Any] = {"format": 1, "standard": named}
        if asked["like"]:
            data |= _set_up(
                Job(workbench, asked["like"]), path, set(own.metrics.listed), FACTORS[own.unit].key
            )
        data["certificate"] = data.get("certificate", {}) | {"calibrated": date.today()}
        name = folder.create(folder.name_of(path), tomlkit.dumps(data | {"levels": levels}))
    return link("calibration", file=name)


def _set_up(job: Job, path: Path, metrics: set[str], factor: str) -> dict[str, Any]:
    """Return what belongs to the laboratory in a job, and nothing of its generator, customer or day."""
    form = job.form
    kept = ["lab", "equipment", "wording", "decision_rule", "guard_band", "coverage", "channel"]
    if job.standard and set(job.standard.metrics.listed) == metrics:
        kept += ["scope", "budgets", "cmc", "scope_method", "scope_pulse", "digitiser", "correct"]
        kept += [key for key in GeneratorJob.model_fields if key.startswith((factor, "measured_voltage"))]
    text = tomlkit.dumps({key: value_at(form.data, [key]) for key in kept if form.text(key)})
    budgets = [
        ("budgets", key, *["file"] * isinstance(own, dict))
        for key, own in table_at(form.data, "budgets").items()
    ]
    for keys in (("scope",), ("lab", "logo"), *budgets):
        if keys[0] in kept and form.named(*keys):
            text = with_value(text, keys, relative(form.named(*keys)[0], path))
    lasting = ("traceability", "method", "place", "country", "language")
    certificate = {
        key: own for key, own in table_at(form.data, "certificate").items() if folded(key) in lasting
    }
    return tomlkit.parse(text).unwrap() | {"certificate": certificate}


def add_levels(workbench: Workbench, asked: Asked) -> None:
    def change(text: str, data: dict[str, Any]) -> str:
        for index, own in enumerate(_voltages(asked["levels"], "both"), len(list_at(data, "levels"))):
            text = with_value(text, ["levels", index], {"voltage": own})
        return text

    change_toml(workbench.folder, asked, change)


def remove_levels(workbench: Workbench, asked: Asked) -> None:
    """Remove one level from the job, or else all that have nothing measured. No shot's file is touched."""

    def change(text: str, data: dict[str, Any]) -> str:
        indices = (
            [asked.number("level")]
            if asked["level"]
            else empty_levels(workbench.folder.path(asked["file"]), data)
        )
        if len(indices) == len(list_at(data, "levels")):
            raise InputError("a job needs at least one level", "Record a shot, or add another level first.")
        for index in reversed(indices):
            text = with_value(text, ["levels", index], None)
        return text

    change_toml(workbench.folder, asked, change)
    if workbench.watcher:
        workbench.watcher.receive_at(None)


def empty_levels(job: Path, data: dict[str, Any]) -> list[int]:
    return [
        index
        for index in range(len(list_at(data, "levels")))
        if not (listing_of(job, data, index).files or value_at(data, ["levels", index, "measured_voltage"]))
    ]


def adjust(workbench: Workbench, asked: Asked) -> None:
    """Keep the levels so far as those before an adjustment, and add each again for after it."""

    def change(text: str, data: dict[str, Any]) -> str:
        levels = list_at(data, "levels")
        for index, level in enumerate(levels):
            if value_at(level, ["stage"]):
                raise InputError("the levels have their stages already", "Add further ones one by one.")
            measured = ("shots", "groups", "set_aside", "measured_voltage")
            again = {key: own for key, own in table_at(level).items() if folded(key) not in measured}
            text = with_value(text, ["levels", index, "stage"], AS_FOUND)
            text = with_value(text, ["levels", len(levels) + index], again | {"stage": AS_LEFT})
        return text

    change_toml(workbench.folder, asked, change)
    if workbench.watcher:
        workbench.watcher.receive_at(None)


ACTIONS = (new_job, add_levels, remove_levels, adjust)
