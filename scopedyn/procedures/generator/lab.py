"""What the laboratory brings to each metric: its own budget, and its best capability (CMC)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from scopedyn.core.errors import InputError, quoted
from scopedyn.core.units import quantity, split_quantity
from scopedyn.loaders.budgets.files import BudgetFile, BudgetReader
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.loaders.jobs import JobFile, known_keys
from scopedyn.loaders.sheet_names import sheet_names
from scopedyn.procedures.oscilloscope.rows import scope_rows
from scopedyn.pulses.metrics import Metric


@dataclass(frozen=True)
class Capability:
    """The least U that a laboratory may state: a `share` of the value, plus an amount in the value's unit."""

    share: float
    amount: float

    def at(self, value: float) -> float:
        return self.share * abs(value) + self.amount


def capabilities(
    job: JobFile[GeneratorJob], metrics: Mapping[str, Metric], units: Mapping[str, str]
) -> dict[str, Capability]:
    """Return [cmc] by metric. Each is written as "4 %", "30 ps" or "4 % + 0.1 A"."""
    with job.at("cmc"):
        given = known_keys(job.content.cmc, metrics)
    found = {}
    for name, written in given.items():
        share = amount = 0.0
        with job.at("cmc", name):
            for part in re.split(r"(?<![eE])\+", written.strip().removeprefix("+/-"), maxsplit=1):
                size, unit = split_quantity(part)
                if not unit or size < 0 or (unit == "%" and size >= 100):
                    raise InputError(
                        f"{quoted(written)} is no usable CMC", 'Write U with its unit, as in "4 %".'
                    )
                if unit != "%":
                    if metrics[name].per:
                        raise InputError("this metric is a ratio", 'Give percentage points, as in "2 %".')
                    amount += quantity(part, units[name])
                elif metrics[name].per:
                    amount += size
                else:
                    share += size / 100
        found[name] = Capability(share, amount)
    return found


def lab_budgets(job: JobFile[GeneratorJob], metrics: Mapping[str, Metric]) -> dict[str, BudgetFile]:
    """Return [budgets] by metric. Of a workbook, each gets the sheet that the job names or that names it."""
    with job.at("budgets"):
        given = known_keys(job.content.budgets, metrics)
    budgets = {}
    for name, entry in given.items():
        path, sheet = job.path(entry.file), entry.sheet
        if sheet is None and len(titles := sheet_names(path)) > 1:
            with job.at("budgets", name):
                sheet = _sheet_for(name, titles, metrics)
        budgets[name] = BudgetReader(scope_rows, name, job.content.scope_method).read(path, sheet)
    return budgets


def _sheet_for(name: str, titles: list[str], metrics: Mapping[str, Metric]) -> str | None:
    """Return a metric's sheet, or None if no sheet is named after any metric."""
    named = {title: _metrics_in(title, metrics) for title in titles}
    own = [title for title in titles if name in named[title]]
    exact = [title for title in own if _words(title) in (_words(name), _words(metrics[name].label))]
    if len(exact or own) == 1 or not any(named.values()):
        return next(iter(exact or own), None)
    raise InputError(
        f"{'several' if own else 'none'} of the sheets {', '.join(map(quoted, titles[:12]))} could be this"
        " metric's",
        f'Name its sheet: {name} = {{ file = "...", sheet = "..." }}.',
    )


def _metrics_in(title: str, metrics: Mapping[str, Metric]) -> set[str]:
    """Return the metrics that a title names. "Second peak" does not name the peak."""
    phrases = {_words(text): name for name, own in metrics.items() for text in (own.label, name)}
    rest, found = _words(title), set()
    for phrase in sorted(phrases, key=len, reverse=True):
        for form in (phrase, f" {phrase.replace(' ', '')} "):
            if form in rest:
                rest = rest.replace(form, " ")
                found.add(phrases[phrase])
    return found


def _words(text: str) -> str:
    return " " + " ".join(re.findall(r"[^\W_]+", text.casefold())) + " "
