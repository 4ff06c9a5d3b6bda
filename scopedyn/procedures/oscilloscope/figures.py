"""A reading's figures, as the tables of a characterisation."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.units import si
from scopedyn.fitting.butterworth import Butterworth
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.procedures.oscilloscope.remarks import correlation_name
from scopedyn.procedures.oscilloscope.result import (
    ByMetric,
    Chain,
    Digitiser,
    EnvelopeTable,
    Propagation,
    Sensitivity,
    Unknown,
)
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus
from scopedyn.propagation import chain, components, digitiser
from scopedyn.propagation.advice import best_improvements
from scopedyn.propagation.gaps import BeyondBand
from scopedyn.propagation.instrument import Instrument
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.sensitivity import by_source, root_sum_square, unstated
from scopedyn.propagation.stationary import LONGEST_DELAY, Stationary
from scopedyn.pulses.standard import Standard

K = 2.0
# Gain data that end below this many cycles in the rise time say nothing of the pulse.
_LOWEST_RANGE = 0.008


def reading_of(scope: Scope, stimulus: Stimulus) -> Reading:
    """Return a pulse through an oscilloscope, or refuse data that leave nothing of it."""
    bench, gain, frequency = scope.bench, scope.bench.gain, stimulus.pulse.frequency
    reference = stimulus.standard.seen_at(frequency)
    if stimulus.cutoff:
        bench = replace(
            bench, doubts=(*bench.doubts, BeyondBand(cutoff=stimulus.cutoff, reference=reference))
        )
    instrument = Instrument(bench, frequency)
    reading = Reading(instrument, stimulus.pulse, scope.errors, stimulus.metrics, reference=reference)
    if gain.frequency[-1] * reading.true.rise < _LOWEST_RANGE:
        cause = f"the gain data end at {si(gain.frequency[-1], 'Hz')}, far below the pulse's frequencies"
        raise InputError(cause, "Check the frequency unit.", file=gain.origin.name)
    try:
        with np.errstate(all="ignore"):
            sound = bool(np.isfinite([reading.deviation, reading.from_continuation]).all())
    except InputError:
        sound = False
    if not sound:
        raise InputError(
            "the pulse that comes out of this response has no edge to measure",
            "Look at the gain, S11 and the chain with scopedyn inspect, and check their units and ports.",
        )
    return reading


def _percent(reading: Reading, fractions: FloatArray | None) -> ByMetric:
    metrics = reading.metrics
    return dict.fromkeys(metrics.listed) if fractions is None else metrics.named(100 * fractions)


def propagation(scope: Scope, reading: Reading) -> Propagation:
    corrected, missing = scope.options.corrected, unstated(scope.bench, scope.errors)
    true, from_data = reading.true, root_sum_square(reading.from_sources)
    return Propagation(
        phase=scope.phase,
        correlation={name: correlation_name(errors) for name, errors in scope.errors.items()},
        reading=reading.metrics.named(true.values + true.scales * reading.deviation),
        deviation_percent=_percent(reading, reading.deviation),
        deviation_by_phase_percent={
            name: _percent(reading, own) for name, own in reading.deviations.items() if not scope.route.family
        },
        from_data_percent=_percent(reading, from_data if scope.errors else None),
        from_sources_percent={name: _percent(reading, own) for name, own in reading.from_sources.items()},
        from_model_percent=_percent(reading, _from_model(reading)),
        from_phase_percent=_percent(reading, reading.from_phase),
        from_continuation_percent=_percent(reading, reading.from_continuation),
        unknowns={
            own.kind: Unknown(own.label, own.distribution, own.remedy, _percent(reading, size))
            for own, size in reading.from_doubts.items()
        },
        expanded_percent=_percent(reading, _expanded(scope, reading, from_data)),
        corrected=corrected,
        incomplete=bool(missing),
        missing=missing,
        improvements={},
        if_stationary_percent=None,
        monte_carlo=None,
    )


def with_advice(scope: Scope, reading: Reading, own: Propagation) -> Propagation:
    """Return the figures with where a better calibration would pay, and what stationary errors would give."""
    own = replace(own, improvements=best_improvements(reading))
    if "unknown" not in own.correlation.values():
        return own
    stationary = Stationary(scope.options.longest_delay or LONGEST_DELAY)
    errors = {
        name: replace(errors, correlation=stationary) if own.correlation[name] == "unknown" else errors
        for name, errors in scope.errors.items()
    }
    from_data = root_sum_square(by_source(reading.gradients, errors))
    return replace(own, if_stationary_percent=_percent(reading, _expanded(scope, reading, from_data)))


def _from_model(reading: Reading) -> FloatArray:
    return root_sum_square([reading.from_phase, reading.from_continuation, *reading.from_doubts.values()])


def _expanded(scope: Scope, reading: Reading, from_data: FloatArray) -> FloatArray:
    return K * root_sum_square(
        [from_data, _from_model(reading), reading.deviation * (not scope.options.corrected)]
    )


def envelope(reading: Reading, iir: DigitalFilter, butterworth: Butterworth) -> EnvelopeTable:
    rows = components.components(reading, iir, butterworth)
    # The rows of a relative gain hold nothing of its level.
    level = [size for own, size in reading.from_doubts.items() if "level" in own.stands_for]
    unlevelled = reading.instrument.bench.gain.relative and not level
    return EnvelopeTable(
        {row: _percent(reading, values) for row, values in rows.items()},
        _percent(reading, K * root_sum_square([components.combined(rows), *level])),
        incomplete=unlevelled or any(np.isnan(values).any() for values in rows.values()),
    )


def no_envelope(reading: Reading) -> EnvelopeTable:
    """Return the table with nothing evaluated."""
    nothing = _percent(reading, None)
    return EnvelopeTable(dict.fromkeys(components.ROWS, nothing), nothing, incomplete=True)


def digitiser_terms(scope: Scope, reading: Reading) -> Digitiser:
    rate, bits, used = scope.options.sample_rate, scope.options.bits, scope.options.range_used
    return Digitiser(
        _percent(reading, digitiser.sampling(reading.true, rate) if rate else None),
        _percent(reading, digitiser.quantisation(reading.true, bits, used) if bits else None),
    )


def chain_of(scope: Scope, standard: Standard) -> Chain | None:
    links, stated = scope.bench.links, scope.bench.transfer_impedance
    if not links:
        return None
    # The limits on flatness are those of a discharge's target.
    bands = chain.flatness_bands(*chain.flatness(links, stated)) if standard.readouts else ()
    return Chain(stated or chain.transfer_impedance(links), bands)


def sensitivities(reading: Reading) -> dict[str, Sensitivity]:
    found, keyed = {}, reading.metrics.keyed
    for name, gradient in reading.gradients.items():
        errors = reading.errors.get(name)
        contribution = keyed(errors.contributions(gradient)) if errors else None
        found[name] = Sensitivity(reading.instrument.spreadings[name].points, keyed(gradient), contribution)
    return found


def by_metric(fields: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Return each metric's column of the tables in a result's JSON."""
    own, rows = fields["propagation"], fields["envelope"]["components_percent"]
    parts = ("deviation", "from_data", "from_model", "from_phase", "from_continuation", "expanded")
    tables = {f"{part}_percent": own[f"{part}_percent"] for part in parts} | fields["digitiser"]
    tables["reading"] = own["reading"]
    unknowns = own.get("unknowns", {})
    return {
        metric: {name: values[metric] for name, values in tables.items()}
        | {"nominal": nominal, "components_percent": {row: values[metric] for row, values in rows.items()}}
        | {"unknowns_percent": {kind: part["standard_percent"][metric] for kind, part in unknowns.items()}}
        for metric, nominal in fields["nominal"].items()
        if nominal is not None
    }
