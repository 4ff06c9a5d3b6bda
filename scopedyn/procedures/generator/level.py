"""One level of a generator's calibration: each metric's mean, its budget and its verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.loaders.budgets.files import BudgetFile
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.procedures.generator.digitiser import record_rows
from scopedyn.procedures.generator.lab import Capability
from scopedyn.procedures.generator.result import VOLTAGE, Measured, Shot, verdict_of
from scopedyn.procedures.generator.setups import Chain
from scopedyn.procedures.oscilloscope.contribution import Contribution
from scopedyn.procedures.oscilloscope.rows import rows_of
from scopedyn.procedures.recordings.record import Record, labels
from scopedyn.pulses.metrics import Metric
from scopedyn.pulses.points import Sum
from scopedyn.pulses.standard import Limit, Standard
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.conformity import Conformity, assess
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.rows import Row, type_a
from scopedyn.uncertainty.units import Amount

# A level's records by group. Shots that are in no group are under "".
Grouped = dict[str, list[Record]]
OUTPUT_VOLTAGE = Metric(VOLTAGE, "Output voltage", "level", Sum({}))


class _Quantity(NamedTuple):
    """What is measured, in `unit`. Its budget is in `shown_in`, of which `scale` make one `unit`."""

    metric: Metric
    unit: str
    shown_in: str
    scale: float
    limit: Limit | None


class _Judged(NamedTuple):
    """A value's budget, its u and U as they may be stated, and what they say of its conformity."""

    budget: Evaluation | None
    standard: float | None
    expanded: float | None
    at_cmc: bool
    conformity: Conformity | None

    @property
    def verdict(self) -> str | None:
        return self.conformity.verdict if self.conformity else None


@dataclass(frozen=True, eq=False)
class Rules:
    """What all levels of a job share. The standard of a study has no limits."""

    options: GeneratorJob
    standard: Standard
    lab_budgets: Mapping[str, BudgetFile]
    capabilities: Mapping[str, Capability]

    def pulses(
        self, voltage: float, groups: Grouped, chain: Chain, scope: Contribution | None
    ) -> tuple[dict[str, Measured], tuple[Shot, ...]]:
        """Return the metrics of a level's shots, and those shots with their own verdicts."""
        records, limits = [record for own in groups.values() for record in own], self.standard.at(voltage)
        metrics, singles = {}, {}
        for name, metric in self.standard.metrics.listed.items():
            if self._is_reported(name, records):
                unit = self.standard.unit
                what = _Quantity(metric, metric.unit(unit), *metric.display(unit), limits.get(name))
                metrics[name], singles[name] = self._metric(what, groups, chain, scope)
        group_names = [name for name, own in groups.items() for _ in own]
        shots = tuple(
            Shot(
                label,
                group,
                record,
                {name: each[i].expanded for name, each in singles.items()},
                {name: each[i].verdict for name, each in singles.items()},
            )
            for i, (label, group, record) in enumerate(
                zip(labels(records), group_names, records, strict=True)
            )
        )
        return metrics, shots

    def output_voltage(self, voltage: float, readings: Sequence[float], meter: Row | None) -> Measured:
        """Return the DC output voltage, from the magnitudes of one reading or of several."""
        limit = self.standard.voltage.at(voltage) if self.standard.voltage else None
        what, values = _Quantity(OUTPUT_VOLTAGE, "V", "V", 1.0, limit), np.array(readings)
        scatter, others = _type_a([values], "V", "readings"), [meter] if meter else []
        whole = self._judged(what, [*scatter.values(), *others], float(values.mean()))
        singles = [self._judged(what, others, value) for value in readings]
        incomplete = not (meter or self._has_type_b(VOLTAGE))
        return self._measured(what, values, float(values.mean()), scatter, whole, singles, incomplete)

    def _is_reported(self, name: str, records: Sequence[Record]) -> bool:
        """Return whether a metric has limits or a budget, or is of a standard without any limits."""
        standard = self.standard
        wanted = name in standard.limits or name in self.lab_budgets
        wanted = wanted or not (standard.limits or name in standard.spare)
        return wanted and all(record.metrics[name] is not None for record in records)

    def _has_type_b(self, name: str) -> bool:
        lab = self.lab_budgets.get(name)
        return lab is not None and any(
            not isinstance(row, Row) or row.type == "B" for row in lab.rows.values()
        )

    def _metric(
        self, what: _Quantity, groups: Grouped, chain: Chain, scope: Contribution | None
    ) -> tuple[Measured, list[_Judged]]:
        name, unit, scale = what.metric.name, what.shown_in, what.scale
        records = [record for own in groups.values() for record in own]
        grouped = [np.array([record.metrics[name] for record in own], dtype=float) for own in groups.values()]
        values, mean = np.concatenate(grouped), float(np.mean([own.mean() for own in grouped]))
        scatter = _type_a([scale * own for own in grouped], unit, "shots")
        others = [chain.row] if chain.row and what.metric.is_level else []
        if scope and chain.scope and name in scope.terms:
            # One oscilloscope errs alike at every level, though by more at one than at another.
            instrument = chain.scope.instrument
            others += [replace(row, identity=(instrument, name, row.kind)) for row in rows_of(scope, name)]
        digitiser = record_rows(records, name, unit, scale) if self.options.digitiser == "records" else []
        # By themselves those rows would pass for a whole budget.
        digitiser *= bool(scatter or others or name in self.lab_budgets)
        whole = self._judged(what, [*scatter.values(), *digitiser, *others], mean)

        # The scatter between shots is the generator's own. One shot is as uncertain as its record and type B.
        singles = []
        for record, value in zip(records, values.tolist(), strict=True):
            noise = record.uncertainty[name]
            size = scale * noise.standard if noise else 0.0
            own = Row("Noise, quantisation and sampling", size, unit, kind="record")
            singles.append(self._judged(what, [own, *others], value))

        scope_gap = scope is not None and (scope.incomplete or name not in scope.terms)
        incomplete = not self._has_type_b(name) or scope_gap or not scatter
        return self._measured(what, values, mean, scatter, whole, singles, incomplete), singles

    def _measured(
        self,
        what: _Quantity,
        values: FloatArray,
        mean: float,
        scatter: Mapping[str, Row],
        whole: _Judged,
        singles: Sequence[_Judged],
        incomplete: bool,
    ) -> Measured:
        limit, capability = what.limit, self.capabilities.get(what.metric.name)
        parts = {kind: row.standard / what.scale for kind, row in scatter.items()}
        return Measured(
            label=what.metric.label,
            unit=what.unit,
            shown_in=what.shown_in,
            mean=mean,
            expanded=whole.expanded,
            standard=whole.standard,
            k=whole.budget.k if whole.budget else None,
            cmc=capability.at(mean) if capability else None,
            at_cmc=whole.at_cmc,
            standard_deviation=float(values.std(ddof=1)) if len(values) > 1 else None,
            repeatability=parts.get("repeatability"),
            reproducibility=parts.get("reproducibility"),
            type_a=math.hypot(*parts.values()) if parts else None,
            lowest=float(values.min()),
            highest=float(values.max()),
            nominal=limit.nominal if limit else None,
            lower=limit.lower if limit else None,
            upper=limit.upper if limit else None,
            standing=limit.standing if limit else None,
            verdict=verdict_of(own.verdict for own in (whole, *singles)),
            mean_verdict=whole.verdict,
            probability=whole.conformity.probability if whole.conformity and whole.budget else None,
            incomplete=incomplete,
            budget=whole.budget,
            metric=what.metric,
            scale=what.scale,
        )

    def _judged(self, what: _Quantity, rows: Sequence[Row], value: float) -> _Judged:
        budget, capability = self._evaluated(what, rows, value), self.capabilities.get(what.metric.name)
        found = budget.expanded / what.scale if budget else 0.0
        expanded = max(found, capability.at(value) if capability else 0.0)
        standard = expanded / (budget.k if budget else 2.0)
        conformity = None
        if limit := what.limit:
            rule, guard = self.options.decision_rule, self.options.guard_band
            conformity = assess(value, standard, expanded, limit.lower, limit.upper, rule=rule, guard=guard)
        if budget is None:
            return _Judged(None, None, None, False, conformity)
        return _Judged(budget, standard, expanded, expanded > found, conformity)

    def _evaluated(self, what: _Quantity, rows: Sequence[Row], value: float) -> Evaluation | None:
        name, unit = what.metric.name, what.shown_in
        lab, estimate = self.lab_budgets.get(name), Amount(what.scale * value, unit)
        if not (rows or lab):
            return None
        budget = (
            lab.budget(rows, estimate=estimate, unit=unit)
            if lab
            else Budget(name, rows, estimate=estimate, unit=unit)
        )
        return evaluate(budget, coverage=self.options.coverage)


def _type_a(groups: Sequence[FloatArray], unit: str, of: str) -> dict[str, Row]:
    """Return repeatability and reproducibility, each s / sqrt(n), as Katsivelis and others have them.

    With several groups, s of repeatability is pooled, and n is the mean size of the groups that repeat.
    """
    rows, repeated = [], [own for own in groups if len(own) > 1]
    if repeated:
        dof = sum(len(own) - 1 for own in repeated)
        pooled = math.sqrt(sum((len(own) - 1) * own.var(ddof=1) for own in repeated) / dof)
        divisor = math.sqrt(np.mean([len(own) for own in repeated]))
        source = f"Repeatability of these {of}"
        rows.append(Row(source, pooled, unit, divisor, dof=dof, type="A", kind="repeatability"))
    if len(groups) > 1:
        between = type_a("Reproducibility between these groups", [own.mean() for own in groups], unit)
        rows.append(replace(between, value=None, kind="reproducibility"))
    return {row.kind: row for row in rows}
