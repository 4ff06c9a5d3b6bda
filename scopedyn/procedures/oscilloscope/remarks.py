"""What a characterisation assumed, and what in its data should worry the user."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.response import input_impedance
from scopedyn.core.units import si
from scopedyn.fitting.designs import Fit
from scopedyn.procedures.oscilloscope.result import Chain, Propagation
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.chain import link_phase
from scopedyn.propagation.correlation import Errors
from scopedyn.propagation.instrument import STEEPER_BY, Bench, Instrument
from scopedyn.propagation.interpolation import MeasuredPhase
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.metrics import METRICS, measure

_NEEDED_BANDWIDTH = 2e9
_ROLLED_OFF_DB = -20.0
_LATE_START = 200e6
_CONTENT_BEYOND = 2e-3
_STRAY_DB, _STRAY_RADIANS = 0.1, 0.02
_TOO_GOOD = 5e-4

_PHASES = {
    "minimum": "The gain has minimum phase, as an analog front end has.",
    "linear": "The gain has linear phase, as an oscilloscope with digital correction often has.",
    "measured": "The gain has its measured phase, less a pure delay, which changes no metric.",
    "unknown": "The phase is unknown. The deviation is the midpoint of those under minimum and linear phase,"
    " with a rectangular uncertainty between them.",
}
_SOURCES = {
    "current": "The source is an ideal current source. This is cautious for an oscilloscope alone: a matched"
    " attenuator before it halves the effect of S11.",
    "matched": "The source is matched to 50 Ω, as the end of an attenuator is.",
}
_CURVES = {"pchip": "a shape-preserving curve", "linear": "straight lines", "cubic": "a cubic spline"}


def source_name(source: str) -> str:
    """Return how a sentence names a source of errors."""
    return {"gain": "the gain", "s11": "S11", "phase": "the phase"}.get(source) or source.replace(
        " ", " link "
    )


def correlation_name(errors: Errors) -> str:
    if isinstance(errors.correlation, str):
        return errors.correlation
    return (
        "matrix" if isinstance(errors.correlation, np.ndarray) else f"length {si(errors.correlation, 'Hz')}"
    )


def assumptions(scope: Scope) -> Iterator[str]:
    """Yield the model's assumptions. Those of the file readers are in the scope's origin."""
    bench, gain = scope.bench, scope.bench.gain
    yield (
        f"A deviation is (reading − true) / true, against an input of {si(bench.r_in, 'ohm', 6)} and unit"
        " gain."
    )
    yield _PHASES[bench.phase]
    if bench.links:
        low = (
            "the given transfer impedance"
            if bench.transfer_impedance
            else "its value at its lowest frequency"
        )
        yield (
            f"The chain is driven by a {bench.source} source, and is referred to {low}. Its errors are"
            " complex, with the stated uncertainty in each part and for each link."
        )
    else:
        yield _SOURCES[bench.source]
    if gain.incident:
        yield "The gain is stated against the incident wave, so the factor 1 + S11 is not applied again."
    else:
        yield "The gain is stated against the voltage at the input (for the incident wave: --gain-against)."
    yield (
        f"ln(gain) follows {_CURVES[bench.interpolation]} between its points, and is held below"
        f" {si(gain.frequency[0], 'Hz')}. Above {si(gain.frequency[-1], 'Hz')} it falls by"
        f" {20 * bench.final_order:z.0f} dB a decade, its final slope; the model uncertainty spans a level"
        f" gain and one {20 * STEEPER_BY:.0f} dB a decade steeper. S11 is held at both ends."
    )
    yield from _correlations(scope)
    if rate := scope.options.sample_rate:
        yield f"The sampling term takes each instant as known to half a sample at {si(rate, 'S/s')}."
    if scope.options.bits:
        yield (
            f"The quantisation term takes {scope.options.bits:g} bits, with the peak spanning"
            f" {100 * scope.options.range_used:g} % of the vertical range (--range-used)."
        )
    yield (
        "The gain data hold the vertical accuracy and linearity at the calibrated setting, unless they are"
        " normalised, and S11 holds the mismatch at the input. A budget must not count those again. The"
        " time base is not in this result."
    )


def _correlations(scope: Scope) -> Iterator[str]:
    said: dict[str, list[str]] = {}
    for source, errors in scope.errors.items():
        said.setdefault(correlation_name(errors), []).append(source_name(source))
    for name, sources in said.items():
        how = {
            "unknown": "have an unknown correlation, so the bound over every possible one is given",
            "independent": "are independent from point to point, so denser points give a smaller figure",
            "full": "are fully correlated between frequencies",
            "matrix": "are correlated as the given matrix says",
        }.get(name, f"are correlated as exp(−|Δf| / L), with the {name}")
        yield f"The errors of {' and '.join(sources)} {how}."
    if said:
        yield "Errors run linearly between calibration points. Gain, phase, S11 and chain are independent."


def warnings(scope: Scope, pulse: Spectrum) -> Iterator[str]:
    """Yield what makes the data unfit for this pulse, or hints at a slip in them."""
    yield from _gain_warnings(scope)
    bench = scope.bench
    ranges = {"gain": bench.gain.frequency} | (
        {"S11": bench.reflection.frequency} if bench.reflection else {}
    )
    ranges |= {f"chain link {i}": link.frequency for i, link in enumerate(bench.links, 1)}
    # The edge lies in the slope's spectrum. In the pulse's own, the slow tail hides it.
    edge = abs(pulse.amplitude * pulse.frequency) ** 2
    for name, frequency in ranges.items():
        if frequency[0] > _LATE_START:
            yield (
                f"The {name} data start at {si(frequency[0], 'Hz')}. Most of the pulse lies below, where"
                " their first point is only held."
            )
        share = edge[pulse.frequency > frequency[-1]].sum() / edge.sum()
        if share > _CONTENT_BEYOND:
            yield (
                f"The pulse has real content beyond the {name} data: {100 * share:.2g} % of its slope's"
                f" energy lies above {si(frequency[-1], 'Hz')}."
            )
    yield from _chain_warnings(bench)
    yield from _phase_warnings(bench)
    if bench.reflection:
        low = float(input_impedance(bench.reflection.s11[:1], bench.reflection.reference_ohm).real[0])
        if abs(low / bench.r_in - 1) > 0.05:
            yield (
                f"S11 gives {si(low, 'ohm')} at its lowest frequency, but the reference model has"
                f" {si(bench.r_in, 'ohm')}. Check the file, the port and --r-in."
            )


def _phase_warnings(bench: Bench) -> Iterator[str]:
    gain = bench.gain
    phases = {f"chain link {i}": link_phase(link) for i, link in enumerate(bench.links, 1)}
    if bench.phase == "measured" and gain.phase is not None:
        phases["the gain"] = own = MeasuredPhase.of(gain.frequency, gain.phase, gain.magnitude)
        if own.delay * (gain.bandwidth or gain.frequency[-1]) < -0.05:
            yield (
                "The measured phase leads rather than lags. If a lag is positive in the file, change its"
                " sign. If not, its points may lie too far apart for its delay."
            )
    for name, phase in phases.items():
        if phase.aliased:
            yield (
                f"The points of {name} lie too far apart for its delay, which was inferred as"
                f" {si(phase.delay, 's', 3)}. Its echoes cannot be followed: measure with a finer step."
            )
        if abs(phase.offset) > _STRAY_RADIANS and phase.points[0] < _LATE_START:
            yield (
                f"The phase of {name} comes to {np.degrees(phase.offset):.1f}° at DC, not to zero, and that"
                " distorts the result. Check its calibration, and that its points lie close enough for its"
                " delay."
            )


def _chain_warnings(bench: Bench) -> Iterator[str]:
    for number, link in enumerate(() if bench.transfer_impedance else bench.links, 1):
        decibels = 20 * np.log10(np.abs(link.s[link.frequency < _LATE_START, 1, 0][:4]))
        if len(decibels) > 2 and abs(step := decibels[0] - np.median(decibels[1:])) > _STRAY_DB:
            yield (
                f"The lowest point of chain link {number} lies {step:+.2f} dB from its neighbours, and all"
                " deviations are referred to it. If it is a stray, remove it or pass --transfer-impedance."
            )


def _gain_warnings(scope: Scope) -> Iterator[str]:
    gain = scope.bench.gain
    if gain.relative:
        yield (
            "The gain is normalised, so the vertical accuracy is not in this result. Keep a budget row for"
            " it."
        )
    if abs(gain.magnitude[0] - 1) > 0.05:
        yield (
            f"The gain is {gain.magnitude[0]:.4g}, not near 1, at its lowest frequency, and all of that"
            " counts as the oscilloscope's error. If it is in volts or another unit, pass"
            " --reference-frequency or --gain-unit."
        )
    if gain.bandwidth and gain.bandwidth < 0.99 * _NEEDED_BANDWIDTH:
        yield (
            f"This oscilloscope is too slow for ESD work: its bandwidth is {si(gain.bandwidth, 'Hz', 3)}."
            " IEC 61000-4-2 is reported to ask for 2 GHz, and for 1 GHz in its first edition."
        )
    last_db = 20 * np.log10(gain.magnitude[-1] / gain.magnitude[0])
    if last_db > 3:
        yield (
            f"The gain rises by {last_db:.1f} dB over the data. Check its sign: is it a loss or a correction?"
        )
    if gain.uncertainty is not None and 0 < (gain.uncertainty / gain.magnitude).max() < _TOO_GOOD:
        yield (
            "The gain's uncertainty is below 0.05 % everywhere. Is it a fraction under a heading in percent?"
        )
    if last_db > _ROLLED_OFF_DB:
        yield (
            f"The gain data stop early, at {si(gain.frequency[-1], 'Hz', 3)} and {last_db:z.1f} dB, before"
            f" the roll-off is complete. The rest is assumed; measure on to {_ROLLED_OFF_DB:.0f} dB if you"
            " can."
        )
    vague = (
        [] if gain.uncertainty is None else gain.frequency[gain.uncertainty > 0.3 * gain.magnitude].tolist()
    )
    if vague:
        yield (
            f"The uncertainty exceeds 30 % of the gain at {len(vague)} of its points, from"
            f" {si(vague[0], 'Hz', 3)}. A first-order result may not hold: check it with --trials."
        )


def sparseness(reading: Reading, propagation: Propagation) -> Iterator[str]:
    """Yield a warning if the curve between the gain points matters beside the stated uncertainty."""
    bench, phase = reading.instrument.bench, reading.instrument.bench.phases[0]
    other = replace(bench, interpolation="cubic" if bench.interpolation == "linear" else "linear")
    response = Instrument(other, reading.pulse.frequency).gain(phase) * reading.instrument.coupling.at(
        reading.instrument.s11
    )
    try:
        moved = measure(reading.pulse.through(response), reading.readouts)
    except InputError:
        yield "The gain points are too sparse: with another curve through them, no pulse is left."
        return
    changes = 100 * abs(reading.relative(moved) - reading.deviations[phase])
    for metric, change in zip(METRICS[:2], changes, strict=False):
        if change > max(propagation.expanded_percent[metric] / 4, 0.05):
            yield (
                "The gain points are sparse: another curve through them moves the"
                f" {metric.replace('_', ' ')} by {change:.2f} %, which is not in U. Measure more points"
                " where the gain ripples or bends."
            )


def result_warnings(scope: Scope, propagation: Propagation, iir: Fit, links: Chain | None) -> Iterator[str]:
    """Yield what the computed figures call into doubt."""
    if propagation.missing:
        yield f"The totals are incomplete, and too small: they lack {' and '.join(propagation.missing)}."
    uncertainty = scope.bench.gain.uncertainty
    if (abs(iir.residuals) > np.maximum(0.002, 0 if uncertainty is None else 2 * uncertainty)).any():
        yield (
            f"The refined filter misses a gain point by {iir.max_error:.2g}, so the envelope rows 3a and 4a"
            " are rough. The propagation does not use it. Look for noise in the data, or raise --order."
        )
    for band in links.flatness if links else ():
        span = f"from {si(band.from_hz, 'Hz')} to {si(band.to_hz, 'Hz')}"
        if band.conforms is None:
            yield f"The chain's flatness cannot be confirmed {span}: its data end too early."
        elif not band.conforms:
            yield (
                f"The chain is not flat {span}: {band.worst_db:+.2f} dB, against a limit of ±{band.limit_db}"
                " dB."
            )
    run = propagation.monte_carlo
    if run and False in run.validated.values():
        rejected = ", ".join(name for name, valid in run.validated.items() if valid is False)
        yield f"Monte Carlo rejects the first-order result for: {rejected}. Use its interval instead."
    if run and run.redrawn:
        yield "Some trials left no pulse to measure, and were drawn again. The true spread is wider still."
    if run and run.settled is False:
        yield f"Monte Carlo had not settled after {run.trials:,} trials."
