"""Characterise an oscilloscope: from S11 and gain to its share of an ESD measurement's uncertainty."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located
from scopedyn.core.origin import Origin, merged
from scopedyn.core.units import si
from scopedyn.fitting.designs import Fit, designs, judged
from scopedyn.loaders.text import PathLike
from scopedyn.procedures import scope_remarks
from scopedyn.procedures.scope import Scope, load_scope
from scopedyn.procedures.scope_result import (
    Chain,
    Characterisation,
    Comparison,
    Digitiser,
    EnvelopeTable,
    MonteCarlo,
    Propagation,
    Sensitivity,
)
from scopedyn.procedures.stimulus import Stimulus, stimulus_of
from scopedyn.propagation import chain, components, digitiser
from scopedyn.propagation.advice import best_improvements
from scopedyn.propagation.instrument import Instrument
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.sensitivity import root_sum_square, unstated
from scopedyn.propagation.trials import Trials
from scopedyn.pulses.metrics import METRICS
from scopedyn.uncertainty.montecarlo import Progress, numerical_tolerance, simulate, trial_count

K = 2.0
_COVERAGE, _NORMAL_K = 0.95, 1.959964
# JCGM 101 allows one or two digits. Two would take millions of trials.
_DIGITS = 1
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
    if gain.frequency[-1] < _LOWEST_RANGE:
        cause = f"the gain data end at {si(gain.frequency[-1], 'Hz')}, far below an ESD pulse's frequencies"
        raise InputError(cause, "Check the frequency unit.", file=gain.origin.name)
    reading = Reading(
        Instrument(bench, stimulus.pulse.frequency), stimulus.pulse, scope.errors, stimulus.readouts
    )
    # These matrices are small: more threads only wait for each other, and would change the last digits.
    with threadpool_limits(1):
        _refuse_shapeless(reading)
        classical, refined, butterworth = designs(
            gain, bench.log_gain, options.order, options.butterworth_cutoff, options.butterworth_gain
        )
        rows = components.components(reading, refined, butterworth)
        propagation = _propagation(scope, reading, progress)
    fits = {"yule_walker": classical, "iir": refined, "butterworth": butterworth}
    judged_fits = {name: judged(design, gain) for name, design in fits.items()}
    links = _chain(scope)
    origin = merged(stimulus.origin, scope.origin)
    return Characterisation(
        name=scope.name,
        bandwidth=gain.bandwidth,
        polarity=stimulus.polarity,
        pulse_unit=stimulus.unit,
        readouts=stimulus.readouts,
        nominal=_by_metric(reading.true.values()),
        propagation=propagation,
        envelope=EnvelopeTable(
            {row: _percent(values) for row, values in rows.items()},
            _percent(K * components.combined(rows)),
            incomplete=any(np.isnan(values).any() for values in rows.values()),
        ),
        digitiser=_digitiser(scope, reading),
        fits=judged_fits,
        chain=links,
        sensitivities=_sensitivities(reading),
        _reading=reading,
        warnings=(
            *_result_warnings(propagation, judged_fits["iir"], links, scope),
            *scope_remarks.warnings(scope, stimulus.pulse),
            *origin.warnings,
        ),
        assumptions=(
            *stimulus.origin.notes,
            *scope_remarks.assumptions(scope),
            *_digitiser_notes(scope),
            *scope.origin.notes,
        ),
        settings=_settings(scope, stimulus),
        inputs=origin.files,
    )


def _by_metric(values: FloatArray) -> dict[str, Any]:
    return {
        name: None if np.isnan(value) else float(value) for name, value in zip(METRICS, values, strict=True)
    }


def _percent(fractions: FloatArray) -> dict[str, Any]:
    return _by_metric(100 * fractions)


def _refuse_shapeless(reading: Reading) -> None:
    try:
        with np.errstate(all="ignore"):
            sound = np.isfinite(reading.deviation).all() and np.isfinite(reading.from_continuation).all()
    except InputError:
        sound = False
    if not sound:
        raise InputError(
            "the pulse that comes out of this response has no edge to measure",
            "Check the units of the gain and its frequencies, the phase, and the chain.",
            file=reading.instrument.bench.gain.origin.name,
        )


def _propagation(scope: Scope, reading: Reading, progress: Progress | None) -> Propagation:
    corrected, missing = scope.options.corrected, unstated(scope.bench, scope.errors)
    from_data = root_sum_square(reading.from_sources)
    from_model = np.hypot(reading.from_phase, reading.from_continuation)
    return Propagation(
        phase=scope.bench.phase,
        correlation={name: scope_remarks.correlation_name(errors) for name, errors in scope.errors.items()},
        reading=_by_metric(reading.true.values() * (1 + reading.deviation)),
        deviation_percent=_percent(reading.deviation),
        deviation_by_phase_percent={phase: _percent(own) for phase, own in reading.deviations.items()},
        from_data_percent=_percent(from_data if scope.errors else _NOT_EVALUATED),
        from_sources_percent={name: _percent(own) for name, own in reading.from_sources.items()},
        from_model_percent=_percent(from_model),
        from_phase_percent=_percent(reading.from_phase),
        from_continuation_percent=_percent(reading.from_continuation),
        expanded_percent=_percent(
            K * root_sum_square([from_data, from_model, reading.deviation * (not corrected)])
        ),
        corrected=corrected,
        incomplete=bool(missing),
        missing=missing,
        improvements=best_improvements(reading),
        monte_carlo=None
        if scope.options.trials is None
        else _monte_carlo(scope, reading, from_data, progress),
    )


def _monte_carlo(scope: Scope, reading: Reading, linear: FloatArray, progress: Progress | None) -> MonteCarlo:
    with located(key="--trials"):
        trials = trial_count(scope.options.trials or "")
        if not scope.errors:
            raise InputError("Monte Carlo has no uncertainty to draw from", "Add --gain-uncertainty.")
        if any(errors.is_bound for errors in scope.errors.values()):
            raise InputError(
                "Monte Carlo needs a stated correlation: an unknown one has a bound, but no distribution",
                'Add --correlation independent, full, or a length such as "500 MHz". A covariance file can go'
                " beside it, as --gain-uncertainty or --s11-uncertainty.",
            )
        model, seed = Trials(reading), scope.options.seed
        run = simulate(
            model, trials, seed=seed, block=model.block, digits=_DIGITS, strictness=5, progress=progress
        )
    intervals = np.array([run.symmetric_interval(_COVERAGE, index) for index in range(len(METRICS))])
    distance = abs(intervals - reading.deviation[:, None] - np.outer(linear, [-_NORMAL_K, _NORMAL_K])).max(
        axis=1
    )
    # Below 0.001 % nothing shows in a report, and rounding would decide.
    tolerance = np.array([max(numerical_tolerance(u, _DIGITS), 1e-5) for u in linear])
    # Twice the standard error of a normal distribution's 2.5 % point.
    scatter = 2 * 2.67 * run.standard / np.sqrt(run.trials)
    undecided = (scatter > tolerance / 5) & (abs(distance - tolerance) < scatter)
    verdicts = [
        None if unsure else bool(near) for unsure, near in zip(undecided, distance <= tolerance, strict=True)
    ]
    return MonteCarlo(
        run.trials,
        seed,
        run.settled,
        _percent(run.mean),
        _percent(run.standard),
        {name: (float(low), float(high)) for name, (low, high) in zip(METRICS, 100 * intervals, strict=True)},
        dict(zip(METRICS, verdicts, strict=True)),
    )


def _digitiser(scope: Scope, reading: Reading) -> Digitiser:
    rate, bits, pulse = scope.options.sample_rate, scope.options.bits, (reading.pulse, reading.true)
    return Digitiser(
        _percent(digitiser.sampling(*pulse, rate) if rate else _NOT_EVALUATED),
        _percent(digitiser.quantisation(*pulse, bits, scope.options.range_used) if bits else _NOT_EVALUATED),
    )


def _digitiser_notes(scope: Scope) -> Iterator[str]:
    options = scope.options
    if options.sample_rate:
        yield f"The sampling term takes each instant as known to half a sample at {si(options.sample_rate, 'S/s')}."
    if options.bits:
        yield (
            f"The quantisation term takes {options.bits:g} bits, with the peak spanning"
            f" {100 * options.range_used:g} % of the vertical range (--range-used)."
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


def _result_warnings(propagation: Propagation, iir: Fit, links: Chain | None, scope: Scope) -> Iterator[str]:
    if propagation.missing:
        yield f"The totals are incomplete, and too small: they lack {' and '.join(propagation.missing)}."
    uncertainty = scope.bench.gain.uncertainty
    if (abs(iir.residuals) > np.maximum(0.002, 0 if uncertainty is None else 2 * uncertainty)).any():
        yield (
            f"The refined filter misses a gain point by {iir.max_error:.2g}, so the envelope rows 3a and 4a are"
            " rough. The propagation does not use it. Look for noise in the data, or raise --order."
        )
    for band in links.flatness if links else ():
        span = f"from {si(band.from_hz, 'Hz')} to {si(band.to_hz, 'Hz')}"
        if band.conforms is None:
            yield f"The chain's flatness cannot be confirmed {span}: its data end too early."
        elif not band.conforms:
            yield f"The chain is not flat {span}: {band.worst_db:+.2f} dB, against a limit of ±{band.limit_db} dB."
    run = propagation.monte_carlo
    if run and False in run.validated.values():
        rejected = ", ".join(name for name, valid in run.validated.items() if valid is False)
        yield f"Monte Carlo rejects the first-order result for: {rejected}. Use its interval instead."
    if run and run.settled is False:
        yield f"Monte Carlo had not settled after {run.trials:,} trials."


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
