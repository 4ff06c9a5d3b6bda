"""Characterise an oscilloscope: from S11 and gain to its share of an ESD measurement's uncertainty."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin, merged
from scopedyn.core.units import si
from scopedyn.fitting.butterworth import Butterworth
from scopedyn.fitting.designs import designs, judged
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.oscilloscope import remarks
from scopedyn.procedures.oscilloscope.result import (
    ByMetric,
    Chain,
    Characterisation,
    Comparison,
    Digitiser,
    EnvelopeTable,
    Propagation,
    SecondPeak,
    Sensitivity,
    blanked,
    by_metric,
    in_percent,
)
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus, stimulus_of
from scopedyn.procedures.oscilloscope.trials import monte_carlo
from scopedyn.propagation import chain, components, digitiser
from scopedyn.propagation.advice import best_improvements
from scopedyn.propagation.instrument import Instrument
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.sensitivity import root_sum_square, unstated
from scopedyn.pulses.metrics import METRICS, second_peak
from scopedyn.uncertainty.montecarlo import Progress

K = 2.0
_LOWEST_RANGE = 10e6
_NOT_EVALUATED = np.full(len(METRICS), np.nan)


def characterise(
    scope: PathLike | None = None, *, progress: Progress | None = None, **options: Any
) -> Characterisation:
    """Return how an oscilloscope changes the ESD pulse's metrics, and how uncertain that is.

    `scope` is a scope file. Each option is one of its keys, and overrules it: `gain`, `s11`,
    `gain_uncertainty`, `s11_uncertainty`, `r_in`, `voltage`, `pulse`, `phase`, `source`, `chain`,
    `correlation`, `trials`, `seed`, and the others in docs/oscilloscope.md. `s11`, `gain` and the links of
    `chain` may be scikit-rf networks, and `gain` may be a `Gain`. `progress(done, total)` follows the trials.
    """
    loaded = load_scope(scope, **options)
    return characterised(loaded, stimulus_of(loaded), progress)


def compare(scopes: Sequence[PathLike], **options: Any) -> Comparison:
    """Characterise several scope files with the same options, to be shown side by side."""
    if isinstance(scopes, str | os.PathLike) or not 2 <= len(scopes) <= 24:
        raise InputError("a comparison takes from 2 to 24 scope files", "List them one after the other.")
    results = tuple(characterise(scope, **options) for scope in scopes)
    shared = set.intersection(*(set(result.assumptions) for result in results))
    said = merged(
        *(
            Origin(
                result.inputs,
                tuple(text if text in shared else f"{result.name}: {text}" for text in result.assumptions),
                tuple(f"{result.name}: {text}" for text in result.warnings),
            )
            for result in results
        )
    )
    unlike = [
        f"The scopes differ in {key}, so their figures do not compare like with like."
        for key in ("pulse", "source", "correlation", "corrected")
        if len({str(result.settings[key]) for result in results}) > 1
    ]
    return Comparison(
        scopes=results, inputs=said.files, assumptions=said.notes, warnings=(*unlike, *said.warnings)
    )


def characterised(scope: Scope, stimulus: Stimulus, progress: Progress | None = None) -> Characterisation:
    """Return the characterisation of a loaded scope for a given pulse."""
    from threadpoolctl import threadpool_limits

    bench, options, gain = scope.bench, scope.options, scope.bench.gain
    instrument = Instrument(bench, stimulus.pulse.frequency)
    reading = Reading(instrument, stimulus.pulse, scope.errors, stimulus.delays)
    # These matrices are small: more threads only wait for each other, and would change the last digits.
    with threadpool_limits(1):
        _refuse_unfit(reading)
        classical, iir, butterworth = designs(
            gain, bench.log_gain, options.order, options.butterworth_cutoff, options.butterworth_gain
        )
        figures = _Figures.of(scope, reading, iir, butterworth)
        second = _second_peak(scope, reading, stimulus, iir, butterworth)
        if options.trials is not None:
            run = monte_carlo(scope, reading, root_sum_square(reading.from_sources), progress)
            figures = replace(figures, propagation=replace(figures.propagation, monte_carlo=run))
    figures = blanked(figures, stimulus.absent)
    fits = {
        "yule_walker": judged(classical, gain),
        "iir": judged(iir, gain),
        "butterworth": judged(butterworth, gain),
    }
    links, origin = _chain(scope), merged(stimulus.origin, scope.origin)
    return Characterisation(
        name=scope.name,
        bandwidth=gain.bandwidth,
        polarity=stimulus.polarity,
        pulse_unit=stimulus.unit,
        readouts=stimulus.readouts,
        **vars(figures),
        second_peak=second,
        fits=fits,
        chain=links,
        sensitivities=blanked(_sensitivities(reading), stimulus.absent),
        _reading=reading,
        warnings=(
            *remarks.result_warnings(scope, figures.propagation, fits["iir"], links),
            *remarks.warnings(scope, stimulus.pulse),
            *remarks.sparseness(reading, figures.propagation),
            *origin.warnings,
        ),
        assumptions=(*stimulus.origin.notes, *remarks.assumptions(scope), *scope.origin.notes),
        settings=_settings(scope, stimulus),
        inputs=origin.files,
    )


@dataclass(frozen=True)
class _Figures:
    """The fields of a characterisation that depend on the read-out times."""

    nominal: ByMetric
    propagation: Propagation
    envelope: EnvelopeTable
    digitiser: Digitiser

    @classmethod
    def of(cls, scope: Scope, reading: Reading, iir: DigitalFilter, butterworth: Butterworth) -> "_Figures":
        rows = components.components(reading, iir, butterworth)
        envelope = EnvelopeTable(
            {row: in_percent(values) for row, values in rows.items()},
            in_percent(K * components.combined(rows)),
            incomplete=any(np.isnan(values).any() for values in rows.values()),
        )
        return cls(
            by_metric(reading.true.values()),
            _propagation(scope, reading),
            envelope,
            _digitiser(scope, reading),
        )


def _second_peak(
    scope: Scope, reading: Reading, stimulus: Stimulus, iir: DigitalFilter, butterworth: Butterworth
) -> SecondPeak | None:
    """To first order a maximum is as uncertain as the current at its own time. Its deviation is exact."""
    found = second_peak(reading.pulse, reading.true.t10)
    if found is None or "second_peak" in stimulus.absent:
        return None
    delay = found[0] - reading.true.t10
    figures = _Figures.of(scope, replace(reading, readouts=(delay, delay)), iir, butterworth)
    own, beside = figures.propagation, figures.digitiser
    read = [(second_peak(curve, metrics.t10) or found)[1] for curve, metrics in reading.outputs.values()]
    deviation = 100 * (float(np.mean(read)) / found[1] - 1)
    from_data, from_model = own.from_data_percent["i30"], own.from_model_percent["i30"]
    return SecondPeak(
        found[1],
        deviation,
        from_data,
        from_model,
        K * math.hypot(from_data or 0.0, from_model, deviation * (not own.corrected)),
        {row: values["i30"] for row, values in figures.envelope.components_percent.items()},
        beside.sampling_percent["i30"],
        beside.quantisation_percent["i30"],
    )


def _refuse_unfit(reading: Reading) -> None:
    gain = reading.instrument.bench.gain
    if gain.frequency[-1] < _LOWEST_RANGE:
        cause = f"the gain data end at {si(gain.frequency[-1], 'Hz')}, far below an ESD pulse's frequencies"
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


def _propagation(scope: Scope, reading: Reading) -> Propagation:
    corrected, missing = scope.options.corrected, unstated(scope.bench, scope.errors)
    from_data = root_sum_square(reading.from_sources)
    from_model = np.hypot(reading.from_phase, reading.from_continuation)
    return Propagation(
        phase=scope.bench.phase,
        correlation={name: remarks.correlation_name(errors) for name, errors in scope.errors.items()},
        reading=by_metric(reading.true.values() * (1 + reading.deviation)),
        deviation_percent=in_percent(reading.deviation),
        deviation_by_phase_percent={phase: in_percent(own) for phase, own in reading.deviations.items()},
        from_data_percent=in_percent(from_data if scope.errors else _NOT_EVALUATED),
        from_sources_percent={name: in_percent(own) for name, own in reading.from_sources.items()},
        from_model_percent=in_percent(from_model),
        from_phase_percent=in_percent(reading.from_phase),
        from_continuation_percent=in_percent(reading.from_continuation),
        expanded_percent=in_percent(
            K * root_sum_square([from_data, from_model, reading.deviation * (not corrected)])
        ),
        corrected=corrected,
        incomplete=bool(missing),
        missing=missing,
        improvements=best_improvements(reading),
        monte_carlo=None,
    )


def _digitiser(scope: Scope, reading: Reading) -> Digitiser:
    rate, bits, pulse = scope.options.sample_rate, scope.options.bits, (reading.pulse, reading.true)
    return Digitiser(
        in_percent(digitiser.sampling(*pulse, rate) if rate else _NOT_EVALUATED),
        in_percent(
            digitiser.quantisation(*pulse, bits, scope.options.range_used) if bits else _NOT_EVALUATED
        ),
    )


def _chain(scope: Scope) -> Chain | None:
    links, stated = scope.bench.links, scope.bench.transfer_impedance
    if not links:
        return None
    return Chain(
        stated or chain.transfer_impedance(links), chain.flatness_bands(*chain.flatness(links, stated))
    )


def _sensitivities(reading: Reading) -> dict[str, Sensitivity]:
    found = {}
    for name, gradient in reading.gradients.items():
        errors = reading.errors.get(name)
        contribution = dict(zip(METRICS, errors.contributions(gradient), strict=True)) if errors else None
        points = reading.instrument.spreadings[name].points
        found[name] = Sensitivity(points, dict(zip(METRICS, gradient, strict=True)), contribution)
    return found


def _settings(scope: Scope, stimulus: Stimulus) -> Mapping[str, Any]:
    def shown(value: Any) -> Any:
        if isinstance(value, tuple):
            return [shown(item) for item in value]
        if value is None or isinstance(value, str | float | int):
            return value
        return os.fspath(value) if isinstance(value, os.PathLike) else f"a {type(value).__name__} from Python"

    pulse = stimulus.pulse
    return {key: shown(value) for key, value in scope.options} | {
        "name": scope.name,
        "phase": scope.bench.phase,
        "gain_against": "incident" if scope.bench.gain.incident else "terminal",
        "grid_rate": 1 / pulse.interval,
        "window": pulse.count * pulse.interval,
    }
