"""One loaded oscilloscope and one pulse become a characterisation."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scopedyn.core.origin import merged
from scopedyn.core.result import plain
from scopedyn.fitting.designs import Fit, designs, judged
from scopedyn.procedures.oscilloscope import figures, remarks, warnings
from scopedyn.procedures.oscilloscope.result import Characterisation, EnvelopeTable, without
from scopedyn.procedures.oscilloscope.routes import advice
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus, voltage_of
from scopedyn.propagation.linear import Reading
from scopedyn.pulses.discharge import second_peak_of
from scopedyn.uncertainty.montecarlo import Progress


def characterised(
    scope: Scope, stimulus: Stimulus, progress: Progress | None = None, *, brief: bool = False
) -> Characterisation:
    """Return the characterisation of a loaded scope for a given pulse.

    A `brief` one has only what a budget's rows need: no fits, envelope, sensitivities or advice.
    """
    from threadpoolctl import threadpool_limits

    options, route = scope.options, scope.route
    # These matrices are small: more threads only wait for each other, and would change the last digits.
    with threadpool_limits(1):
        reading = figures.reading_of(scope, stimulus)
        propagation = figures.propagation(scope, reading)
        propagation = propagation if brief else figures.with_advice(scope, reading, propagation)
        fits, envelope = (
            ({}, figures.no_envelope(reading)) if brief or route.family else _fitted(scope, reading)
        )
        if options.trials is not None:
            from scopedyn.procedures.oscilloscope.trials import monte_carlo

            needed = reading.metrics.only(reading.metrics.listed.keys() - stimulus.standard.spare)
            run = monte_carlo(scope, replace(reading, metrics=needed), progress)
            propagation = replace(propagation, monte_carlo=run)
        doubts = tuple(warnings.of_reading(scope, reading, propagation, stimulus.standard))
    tables: dict[str, Any] = {
        "nominal": reading.true.by_name(),
        "propagation": propagation,
        "envelope": envelope,
        "digitiser": figures.digitiser_terms(scope, reading),
    }
    columns, spare = figures.by_metric(plain(tables)), stimulus.standard.spare
    links, origin = figures.chain_of(scope, stimulus.standard), merged(stimulus.origin, scope.origin)
    return Characterisation(
        name=scope.name,
        route=route.kind,
        bandwidth=scope.bandwidth,
        polarity=stimulus.polarity,
        pulse_unit=stimulus.unit,
        readouts=stimulus.standard.readouts,
        limits_bandwidth=stimulus.standard.limits_bandwidth,
        **without(tables, spare),
        better_inputs=()
        if brief
        else advice.better_inputs(scope, without(propagation, spare), reading.probe),
        rule_of_thumb=advice.rule_of_thumb(scope, reading.true),
        optional={name: own for name, own in columns.items() if name in spare},
        second_peak=second_peak_of(columns),
        fits=fits,
        chain=links,
        sensitivities={} if brief else without(figures.sensitivities(reading), spare),
        _reading=reading,
        _standard=stimulus.standard,
        _route=route,
        warnings=(
            *doubts,
            *(warnings.of_fit(scope, fits["iir"]) if fits and route.tabulated else ()),
            *origin.warnings,
        ),
        assumptions=(*stimulus.origin.notes, *remarks.assumptions(scope), *scope.origin.notes),
        settings=_settings(scope, stimulus),
        inputs=origin.files,
    )


def _fitted(scope: Scope, reading: Reading) -> tuple[dict[str, Fit], EnvelopeTable]:
    options, gain = scope.options, scope.bench.gain
    classical, iir, butterworth = designs(
        gain, scope.bench.log_gain, options.order, options.butterworth_cutoff, options.butterworth_gain
    )
    fits = {
        "yule_walker": judged(classical, gain),
        "iir": judged(iir, gain),
        "butterworth": judged(butterworth, gain),
    }
    return fits, figures.envelope(reading, iir, butterworth)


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
        "phase": scope.phase,
        "voltage": voltage_of(scope, stimulus.standard),
        "gain_against": "incident" if scope.bench.gain.incident else "terminal",
        "grid_rate": 1 / pulse.interval,
        "window": pulse.count * pulse.interval,
    }
