"""One level of a generator's calibration: each metric's mean, its budget and its verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.loaders.budgets.files import BudgetFile
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.procedures.generator.digitiser import record_rows
from scopedyn.procedures.generator.result import Level, Measured, Shot
from scopedyn.procedures.generator.shots import Grouped
from scopedyn.procedures.oscilloscope.contribution import Contribution
from scopedyn.procedures.oscilloscope.rows import rows_of
from scopedyn.procedures.recordings.record import Record, labels
from scopedyn.pulses.standard import Limit, Standard
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.conformity import Conformity, assess, worst
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.rows import Row, type_a
from scopedyn.uncertainty.units import Amount


@dataclass(frozen=True, eq=False)
class Rules:
    """What all levels of a job share. The standard of a study has no limits."""

    options: GeneratorJob
    standard: Standard
    lab_budgets: Mapping[str, BudgetFile]
    transfer_impedance: Row | None

    def level(self, voltage: float, groups: Grouped, scope: Contribution | None) -> Level:
        records = [record for own in groups.values() for record in own]
        limits = self.standard.at(voltage)
        names = [
            name
            for name in self.standard.metrics.names
            if name in limits or (not limits and self._is_studied(name, records))
        ]
        judged = {name: self._metric(name, groups, limits.get(name), scope) for name in names}
        group_names = [name for name, own in groups.items() for _ in own]
        shots = tuple(
            Shot(
                label,
                group,
                record,
                {name: each[i][0] for name, (_, each) in judged.items()},
                {name: each[i][1] for name, (_, each) in judged.items()},
            )
            for i, (label, group, record) in enumerate(
                zip(labels(records), group_names, records, strict=True)
            )
        )
        metrics = {name: measured for name, (measured, _) in judged.items()}
        verdicts = [measured.verdict for measured in metrics.values() if measured.verdict]
        return Level(voltage, worst(verdicts) if verdicts else None, metrics, shots)

    def _is_studied(self, name: str, records: Sequence[Record]) -> bool:
        """Return whether a study reports a metric. It has an optional one only with a budget for it."""
        wanted = name not in self.standard.spare or name in self.lab_budgets
        return wanted and all(record.metrics[name] is not None for record in records)

    def _display(self, name: str) -> tuple[str, float]:
        return self.standard.metrics.listed[name].display(self.standard.unit)

    def _metric(
        self, name: str, groups: Grouped, limit: Limit | None, scope: Contribution | None
    ) -> tuple[Measured, list[tuple[float | None, str | None]]]:
        """Return the metric, and each shot's expanded uncertainty and verdict."""
        (unit, scale), records = self._display(name), [record for own in groups.values() for record in own]
        metric = self.standard.metrics.listed[name]
        grouped = [np.array([record.metrics[name] for record in own], dtype=float) for own in groups.values()]
        values, mean = np.concatenate(grouped), float(np.mean([own.mean() for own in grouped]))
        scatter = _type_a([scale * own for own in grouped], unit)
        others = [self.transfer_impedance] if self.transfer_impedance and metric.is_level else []
        others += rows_of(scope, name) if scope and name in scope.terms else ()
        digitiser = record_rows(records, name, unit, scale) if self.options.digitiser == "records" else []
        # By themselves those rows would pass for a whole budget.
        digitiser *= bool(scatter or others or name in self.lab_budgets)
        budget = self._evaluated(name, [*scatter.values(), *digitiser, *others], mean)
        conformity = self._assessed(mean, budget, scale, limit)

        # The scatter between shots is the generator's own. One shot is as uncertain as its record and type B.
        each: list[tuple[float | None, str | None]] = []
        for record, value in zip(records, values.tolist(), strict=True):
            noise = record.uncertainty[name]
            own_row = Row(
                "Noise, quantisation and sampling", scale * (noise.standard if noise else 0.0), unit
            )
            single = self._evaluated(name, [own_row, *others], value)
            verdict = self._assessed(value, single, scale, limit)
            each.append((single.expanded / scale if single else None, verdict.verdict if verdict else None))

        lab = self.lab_budgets.get(name)
        has_type_b = lab is not None and any(
            not isinstance(row, Row) or row.type == "B" for row in lab.rows.values()
        )
        scope_gap = scope is not None and (scope.incomplete or name not in scope.terms)
        parts = {kind: row.standard / scale for kind, row in scatter.items()}
        verdicts = [conformity.verdict, *(verdict for _, verdict in each if verdict)] if conformity else []
        measured = Measured(
            label=metric.label,
            mean=mean,
            expanded=budget.expanded / scale if budget else None,
            standard=budget.combined / scale if budget else None,
            k=budget.k if budget else None,
            standard_deviation=float(values.std(ddof=1)) if len(values) > 1 else None,
            repeatability=parts.get("repeatability"),
            reproducibility=parts.get("reproducibility"),
            type_a=math.hypot(*parts.values()) if parts else None,
            lowest=float(values.min()),
            highest=float(values.max()),
            nominal=limit.nominal if limit else None,
            lower=limit.lower if limit else None,
            upper=limit.upper if limit else None,
            verdict=worst(verdicts) if verdicts else None,
            mean_verdict=conformity.verdict if conformity else None,
            probability=conformity.probability if conformity and budget else None,
            incomplete=not has_type_b or scope_gap or not scatter,
            budget=budget,
            metric=metric,
            display=(unit, scale),
        )
        return measured, each

    def _evaluated(self, name: str, rows: Sequence[Row], value: float) -> Evaluation | None:
        (unit, scale), lab = self._display(name), self.lab_budgets.get(name)
        if not (rows or lab):
            return None
        estimate = Amount(scale * value, unit)
        budget = (
            lab.budget(rows, estimate=estimate, unit=unit)
            if lab
            else Budget(name, rows, estimate=estimate, unit=unit)
        )
        return evaluate(budget, coverage=self.options.coverage)

    def _assessed(
        self, value: float, budget: Evaluation | None, scale: float, limit: Limit | None
    ) -> Conformity | None:
        if limit is None:
            return None
        standard, expanded = (budget.combined / scale, budget.expanded / scale) if budget else (0.0, 0.0)
        rule, guard = self.options.decision_rule, self.options.guard_band
        return assess(value, standard, expanded, limit.lower, limit.upper, rule=rule, guard=guard)


def _type_a(groups: Sequence[FloatArray], unit: str) -> dict[str, Row]:
    """Return repeatability and reproducibility, each s / sqrt(n), as Katsivelis and others have them.

    With several groups, s of repeatability is pooled, and n is the mean size of the groups that repeat.
    """
    rows, repeated = {}, [own for own in groups if len(own) > 1]
    if repeated:
        dof = sum(len(own) - 1 for own in repeated)
        pooled = math.sqrt(sum((len(own) - 1) * own.var(ddof=1) for own in repeated) / dof)
        size = float(np.mean([len(own) for own in repeated]))
        rows["repeatability"] = Row(
            "Repeatability of these shots", pooled, unit, math.sqrt(size), dof=dof, type="A"
        )
    if len(groups) > 1:
        between = type_a("Reproducibility between these groups", [own.mean() for own in groups], unit)
        rows["reproducibility"] = replace(between, value=None)
    return rows
