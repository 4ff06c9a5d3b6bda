"""One level of a generator's calibration: each metric's mean, its budget and its verdict."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.loaders.budgets.files import BudgetFile
from scopedyn.loaders.generator_job import GeneratorJob
from scopedyn.procedures.generator.result import Level, Measured, Shot
from scopedyn.procedures.generator.shots import Grouped
from scopedyn.procedures.oscilloscope.contribution import Contribution
from scopedyn.procedures.oscilloscope.rows import rows_of
from scopedyn.procedures.recordings.record import Record, labels
from scopedyn.pulses.limits import Limit, Standard, metric_labels
from scopedyn.pulses.metrics import READOUTS
from scopedyn.pulses.record import RECORD_METRICS
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.conformity import Conformity, assess, worst
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.rows import Row, type_a
from scopedyn.uncertainty.units import Amount


def display_unit(metric: str) -> tuple[str, float]:
    """Return the unit of a metric's budget, and how many of it make the SI unit."""
    return ("ps", 1e12) if metric == "rise_time" else ("A", 1.0)


@dataclass(frozen=True, eq=False)
class Rules:
    """What all levels of a job share."""

    options: GeneratorJob
    standard: Standard | None
    lab_budgets: Mapping[str, BudgetFile]
    transfer_impedance: Row | None

    def level(self, voltage: float, groups: Grouped, scope: Contribution | None) -> Level:
        records = [record for own in groups.values() for record in own]
        limits = self.standard.at(voltage) if self.standard else {}
        names = [
            m
            for m in RECORD_METRICS
            if m in limits or (not limits and _all_have(records, m, self.lab_budgets))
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

    def _metric(
        self, name: str, groups: Grouped, limit: Limit | None, scope: Contribution | None
    ) -> tuple[Measured, list[tuple[float | None, str | None]]]:
        """Return the metric, and each shot's expanded uncertainty and verdict."""
        (unit, scale), records = display_unit(name), [record for own in groups.values() for record in own]
        grouped = [
            np.array([record.values()[name] for record in own], dtype=float) for own in groups.values()
        ]
        values, mean = np.concatenate(grouped), float(np.mean([own.mean() for own in grouped]))
        scatter = _type_a([scale * own for own in grouped], unit)
        others = [self.transfer_impedance] if self.transfer_impedance and name != "rise_time" else []
        others += rows_of(scope, name) if scope and name in scope.terms else ()
        budget = self._evaluated(name, [*scatter.values(), *others], mean)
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
            label=metric_labels(self.standard.readouts if self.standard else READOUTS)[name],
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
        )
        return measured, each

    def _evaluated(self, name: str, rows: Sequence[Row], value: float) -> Evaluation | None:
        (unit, scale), lab = display_unit(name), self.lab_budgets.get(name)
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


def _all_have(records: Sequence[Record], metric: str, budgets: Mapping[str, BudgetFile]) -> bool:
    """Return whether a study reports a metric. It has the second peak only where it has a budget for it."""
    wanted = metric != "second_peak" or metric in budgets
    return wanted and all(record.values()[metric] is not None for record in records)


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
