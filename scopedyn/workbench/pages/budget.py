"""Budget: rows to edit or paste, with the total and each row's part of it."""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError, choice
from scopedyn.loaders.budgets.columns import columns_of, is_heading
from scopedyn.loaders.budgets.files import is_toml
from scopedyn.loaders.tables.table import read_table
from scopedyn.procedures.budget import BudgetResult, evaluate_budget
from scopedyn.uncertainty.evaluation import Line
from scopedyn.workbench import results
from scopedyn.workbench.contents import contents, title_of
from scopedyn.workbench.edits import change_toml
from scopedyn.workbench.folder import changed_meanwhile, safe_name
from scopedyn.workbench.forms import Form
from scopedyn.workbench.grid import HEADINGS, Grid, are_headings, line_of, pasted
from scopedyn.workbench.keys import folded, relative, table_at, with_value
from scopedyn.workbench.pages.scope import characterised
from scopedyn.workbench.results import Shown, shown_as
from scopedyn.workbench.state import Asked, Page, Workbench, link
from scopedyn.workbench.tasks import Progress, Task

# What the page's address adds to the file, just as the command's flags do.
_OPTIONS = ("scope", "metric", "estimate", "unit", "sheet")
_SIZES = {
    "half_width": "limit, ±",
    "expanded_uncertainty": "expanded uncertainty, k = 2",
    "standard_uncertainty": "standard uncertainty",
}


def _options(workbench: Workbench, asked: Asked) -> tuple[dict[str, str], Task[Any] | None]:
    """Return the options in force, and the task of the oscilloscope whose share is asked for."""
    options = {key: asked[key].strip() for key in _OPTIONS}
    scope = characterised(workbench, options["scope"], wait=0) if options["scope"] else None
    if scope and scope.latest and options["metric"] not in scope.latest.result.metrics:
        names = scope.latest.result.metrics
        options["metric"] = next((own for own in names if own in str(folded(asked["file"]))), names[0])
    return options, scope


def _evaluated(
    workbench: Workbench, name: str, options: dict[str, str], scope: Task[Any] | None
) -> Task[Shown[BudgetResult]]:
    path = workbench.folder.path(name)
    given: dict[str, Any] = {key: value for key, value in options.items() if value}

    def work(progress: Progress) -> Shown[BudgetResult]:
        while scope and not scope.ended.wait(0.05):
            progress(scope.done, scope.total)
        if scope and scope.value:
            given["scope"] = scope.value.result
            given.setdefault("metric", scope.value.result.metrics[0])
        elif scope:
            raise scope.error or InputError("the oscilloscope's evaluation was cancelled", "Run it again.")
        return shown_as(evaluate_budget(path, progress=progress, **given), brief=True)

    purpose = ("budget", name, *options.values())
    return workbench.tasks.get(purpose, "Evaluating the budget", work, key=scope and scope.id)


def page(workbench: Workbench, asked: Asked) -> Page:
    folder, name = workbench.folder, asked["file"]
    if not name:
        return Page("budgets", "Budget", {"entries": contents(folder, "budget")})
    options, scope = _options(workbench, asked)
    form = Form(folder, name, "budget") if is_toml(name) else None
    grid = None if form or name.casefold().endswith(".xlsx") else Grid.of(folder.text(name))
    empty = grid is not None and len(grid.rows) < 2
    task = None if empty else _evaluated(workbench, name, options, scope)
    shown, error = (task.latest, task.error) if task else (None, None)
    measured = scope.latest.result if scope and scope.latest else None
    lines = [row.line for row in grid.rows] if grid else []
    values: dict[str, Any] = {
        "name": name,
        "form": form,
        "grid": grid,
        "task": task,
        "parts_of": _parts(shown.result, folder.path(name)) if shown else {},
        "blamed": error.line
        if error and Path(error.file) == folder.path(name) and error.line in lines
        else None,
        "options": options,
        "scopes": {own.name: own.title for own in contents(folder, "scope")},
        "metrics": {key: measured._standard.metrics.listed[key].label for key in measured.metrics}
        if measured
        else {},
        "sizes": _SIZES,
        "saving": results.saving(workbench, asked, task) if task else None,
        "command": results.command("budget", name, **options),
    }
    if form:
        form.error = error
        values |= _inputs(form)
    return Page("budget", title_of(name), values, tuple(filter(None, [task, values["saving"]])))


def _parts(result: BudgetResult, path: Path) -> dict[int | None, list[Line]]:
    """Return the evaluated rows by their line in the file. Those that are added to it are under None."""
    parts = defaultdict(list)
    for row, line in zip(result.budget.rows, result.rows, strict=False):
        parts[row.place[1] if Path(row.place[0]) == path else None].append(line)
    return dict(parts)


def _inputs(form: Form) -> dict[str, Any]:
    """Return the fields of a budget in TOML: the keys that each of its inputs has."""
    inputs = {
        key: [
            form.field("inputs", key, own) for own in ("source", *(k for k in entry if folded(k) != "source"))
        ]
        if isinstance(entry, dict)
        else [form.field("inputs", key, label="Value")]
        for key, entry in table_at(form.data, "inputs").items()
    }
    measurand = [form.field("measurand", key) for key in ("name", "unit", "model", "estimate")]
    return {
        "inputs": inputs,
        "measurand": measurand + [form.field("settings", k) for k in ("coverage", "trials")],
    }


def new_budget(workbench: Workbench, asked: Asked) -> str:
    name = f"budgets/{safe_name(asked['name'] + '.csv')}"
    return link("budget", file=workbench.folder.create(name, line_of(HEADINGS) + "\n"))


def set_cells(workbench: Workbench, asked: Asked) -> None:
    """Save one cell, or pasted ones from that cell on. A table pasted with its headings brings them along."""
    row, column = asked.number("row"), asked.number("column")
    block = pasted(asked["cells"]) if asked["cells"] else [[asked["value"]]]

    def change(text: str) -> str:
        grid = _grid(text, asked)
        if column >= grid.width or not block:
            raise changed_meanwhile()
        if grid.cells(row)[column].split() != asked["was"].split():
            raise changed_meanwhile("this cell")
        headed = next((i for i, cells in enumerate(block[:10]) if are_headings(cells)), None)
        if headed is None:
            return grid.with_block(row, column, block)
        if len(grid.rows) == 1:
            return "".join(f"{line_of(cells, grid.delimiter)}\n" for cells in block)
        if headed:
            cause = "the lines above these headings would be lost, and may say how to read the rows"
            raise InputError(cause, "Paste from the headings on, or into a new budget.")
        return grid.with_named(block[0], block[1:])

    workbench.folder.rewrite(asked["file"], change)


def remove_row(workbench: Workbench, asked: Asked) -> None:
    def change(text: str) -> str:
        grid, row = _grid(text, asked), asked.number("row")
        if not row or "\t".join(grid.cells(row)) != asked["was"]:
            raise changed_meanwhile("this row")
        return grid.with_block(row, 0, [[""] * grid.width])

    workbench.folder.rewrite(asked["file"], change)


def _grid(text: str, asked: Asked) -> Grid:
    grid = None if is_toml(asked["file"]) else Grid.of(text)
    if grid is None or (asked["row"] and asked.number("row") > len(grid.rows)):
        raise changed_meanwhile()
    return grid


def keep_scope(workbench: Workbench, asked: Asked) -> str:
    """Write the oscilloscope's share into the file, as a row that names the scope file."""
    folder, name = workbench.folder, asked["file"]
    scope, metric = relative(folder.path(asked["scope"]), folder.path(name)), asked["metric"]
    if is_toml(name):
        _add_input(workbench, asked, "oscilloscope", {"scope": scope, "metric": metric})
    else:
        row = ["Oscilloscope", scope, "scope", metric]
        columns = columns_of(read_table(folder.path(name), is_heading))
        roles = ("source", "size" if "size" in columns.roles else "standard", "distribution", "metric")
        headings = [columns.heading(role) if role in columns.roles else role for role in roles]
        folder.rewrite(name, lambda text: _grid(text, asked).with_named(headings, [row]))
    return link("budget", file=name, estimate=asked["estimate"], unit=asked["unit"])


def add_input(workbench: Workbench, asked: Asked) -> None:
    stated = choice(asked["stated"], _SIZES, "kind of uncertainty")
    entry: dict[str, Any] = {"source": asked["source"].strip(), stated: asked["size"].strip()}
    key = re.sub(r"\W+", "_", asked["source"].strip(), flags=re.ASCII).strip("_") or "input"
    _add_input(workbench, asked, key, entry | ({"k": 2} if stated == "expanded_uncertainty" else {}))


def _add_input(workbench: Workbench, asked: Asked, key: str, entry: dict[str, Any]) -> None:
    def change(text: str, data: dict[str, Any]) -> str:
        free = key
        while folded(free) in map(folded, table_at(data, "inputs")):
            free += "_"
        return with_value(text, ["inputs", free], entry)

    change_toml(workbench.folder, asked, change)


def save_budget(workbench: Workbench, asked: Asked) -> None:
    task = _evaluated(workbench, asked["file"], *_options(workbench, asked))
    results.save(workbench, asked, task, "reports", title_of(asked["file"]), pdf=True, xlsx=True)


def take_budget(workbench: Workbench, asked: Asked) -> str:
    folder = workbench.folder
    if not asked.files:
        raise InputError("there is nothing to take", "Drop a table, as CSV or xlsx.")
    return link("budget", file=folder.name_of(folder.add(folder.path("budgets"), asked.files)[0]))


ACTIONS = (new_budget, set_cells, remove_row, keep_scope, add_input, save_budget, take_budget)
