"""What a level's records add to the oscilloscope's rows, and those rows for a mean of unlike records."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from scopedyn.core.origin import merged
from scopedyn.procedures.oscilloscope.contribution import NOTHING, Contribution, Term
from scopedyn.procedures.oscilloscope.stimulus import have_one_rate
from scopedyn.procedures.recordings.record import Record


def by_rate(records: Sequence[Record]) -> list[list[Record]]:
    """Return the records that can be laid over each other, sample by sample."""
    groups: list[list[Record]] = []
    for record in records:
        if alike := next((own for own in groups if have_one_rate(own[0].pulse, record.pulse)), None):
            alike.append(record)
        else:
            groups.append([record])
    return groups


def mean_of(parts: Sequence[tuple[int, Contribution]]) -> Contribution:
    """Return the rows for a mean over groups of records, given with their sizes. One scope errs in all."""
    (_, first), *others = parts
    if not others:
        return first
    total, terms = sum(count for count, _ in parts), {}
    for name in (name for name in first.terms if all(name in own.terms for _, own in others)):
        rows: dict[str, Term] = {}
        for count, term in ((count, term) for count, own in parts for term in own.terms[name]):
            so_far = rows[term.kind].standard_percent if term.kind in rows else 0.0
            rows[term.kind] = replace(term, standard_percent=so_far + term.standard_percent * count / total)
        terms[name] = tuple(rows.values())
    return replace(first, terms=terms, origin=merged(*(own.origin for _, own in parts)))


def with_smoothing(own: Contribution, records: Sequence[Record]) -> Contribution:
    """Add how far the records' metrics lie from those of their mean pulse, which is smoothed less."""
    terms, measured = dict(own.terms), records[0].pulse.measured
    for name, scale in zip(measured.metrics.names, measured.scales, strict=True):
        values = [value for record in records if (value := record.metrics[name]) is not None]
        if values and name in terms and (expected := own.expected[name]) is not None:
            term = Term.of("smoothing", float(100 * (np.mean(values) - expected) / scale))
            terms[name] += (term,) * (term.standard_percent > NOTHING)
    return replace(own, terms=terms)


def of_correction(records: Sequence[Record], metric: str, parts: Mapping[str, str]) -> list[Term]:
    """The correction's errors are the same in every shot, so their mean is that of the mean."""
    terms, index = [], records[0].pulse.measured.metrics.names.index(metric)
    for part, kind in parts.items():
        sizes: list[Mapping[str, float | None]] = [getattr(record.correction, part) for record in records]
        pairs = [(own[metric], r.pulse.measured.scales[index]) for own, r in zip(sizes, records, strict=True)]
        if shares := [abs(size / scale) for size, scale in pairs if size is not None and scale]:
            terms.append(Term.of(kind, 100 * float(np.mean(shares))))
    return [term for term in terms if term.standard_percent > NOTHING]
