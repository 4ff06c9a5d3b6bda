"""What in an oscilloscope's data, or in the figures from them, should worry the user."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from scopedyn.core.errors import InputError
from scopedyn.core.remarks import Remark
from scopedyn.core.response import input_impedance
from scopedyn.core.units import si
from scopedyn.fitting.designs import Fit
from scopedyn.procedures.oscilloscope import gaps
from scopedyn.procedures.oscilloscope.figures import chain_of
from scopedyn.procedures.oscilloscope.result import Chain, Propagation
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.chain import link_phase
from scopedyn.propagation.gaps import BeyondBand
from scopedyn.propagation.instrument import Bench, Instrument
from scopedyn.propagation.interpolation import MeasuredPhase
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.standard import Standard

_ROLLED_OFF_DB = -20.0
# Below this frequency a passive link or an oscilloscope is close to what it is at DC.
_NEAR_DC = 200e6
_CONTENT_BEYOND = 2e-3
_STRAY_DB, _STRAY_RADIANS = 0.1, 0.02
_TOO_GOOD = 5e-4


def of_data(scope: Scope, pulse: Spectrum, standard: Standard) -> Iterator[Remark]:
    """Yield what makes the data unfit for this pulse, or hints at a slip in them."""
    bench, late = scope.bench, standard.gain_from or math.inf
    if scope.bandwidth and scope.bandwidth < 0.99 * (standard.bandwidth or 0):
        yield Remark(
            "too_slow",
            f"This oscilloscope is too slow for this pulse: its bandwidth is {si(scope.bandwidth, 'Hz', 3)},"
            f" and the standard is reported to ask for {si(standard.bandwidth or 0, 'Hz')}.",
        )
    if scope.route.family and scope.route.family.is_near(pulse):
        yield Remark(
            "near_bandwidth",
            "Much of the pulse lies above half of the stated bandwidth, as fast ringing does. A data sheet"
            " says little there, so U is wide and may yet be too small. State the oscilloscope's response"
            " and phase if you know them, characterise it from recorded steps, or use a faster one.",
        )
    yield from _gain_warnings(scope) if scope.route.tabulated else ()
    ranges = {} if scope.route.family else {"gain": bench.gain.frequency}
    ranges |= {"S11": bench.reflection.frequency} if bench.reflection else {}
    ranges |= {f"chain link {i}": link.frequency for i, link in enumerate(bench.links, 1)}
    for name, frequency in ranges.items():
        if frequency[0] > late:
            yield Remark(
                "late_start",
                f"The {name} data start at {si(frequency[0], 'Hz')}. Most of the pulse lies below, where"
                " their first point is only held.",
            )
        if (share := pulse.slope_share_above(frequency[-1])) > _CONTENT_BEYOND:
            yield Remark(
                "content_beyond_data",
                f"The pulse has real content beyond the {name} data: {100 * share:.2g} % of its slope's"
                f" energy lies above {si(frequency[-1], 'Hz')}.",
            )
    yield from _chain_warnings(bench)
    yield from _phase_warnings(bench, scope.route.tabulated)
    if bench.reflection:
        low = float(input_impedance(bench.reflection.s11[:1], bench.reflection.reference_ohm).real[0])
        if abs(low / bench.r_in - 1) > 0.05:
            yield Remark(
                "resistance_mismatch",
                f"S11 gives {si(low, 'ohm')} at its lowest frequency, but the reference model has"
                f" {si(bench.r_in, 'ohm')}. Check the file, the port and --r-in.",
            )


def _phase_warnings(bench: Bench, tabulated: bool) -> Iterator[Remark]:
    gain = bench.gain
    phases = {f"chain link {i}": link_phase(link) for i, link in enumerate(bench.links, 1)}
    if tabulated and bench.phase == "measured" and gain.phase is not None:
        phases["the gain"] = own = MeasuredPhase.of(gain.frequency, gain.phase, gain.magnitude)
        if own.delay * (gain.bandwidth or gain.frequency[-1]) < -0.05:
            yield Remark(
                "phase_leads",
                "The measured phase leads rather than lags. If a lag is positive in the file, change its"
                " sign. If not, its points may lie too far apart for its delay.",
            )
    for name, phase in phases.items():
        if phase.aliased:
            yield Remark(
                "delay_aliased",
                f"The points of {name} lie too far apart for its delay, which was inferred as"
                f" {si(phase.delay, 's', 3)}. Its echoes cannot be followed: measure with a finer step.",
            )
        if abs(phase.offset) > _STRAY_RADIANS and phase.points[0] < _NEAR_DC:
            yield Remark(
                "phase_offset",
                f"The phase of {name} comes to {np.degrees(phase.offset):.1f}° at DC, not to zero, and that"
                " distorts the result. Check its calibration, and that its points lie close enough for its"
                " delay.",
            )


def _chain_warnings(bench: Bench) -> Iterator[Remark]:
    for number, link in enumerate(() if bench.transfer_impedance else bench.links, 1):
        decibels = 20 * np.log10(np.abs(link.s[link.frequency < _NEAR_DC, 1, 0][:4]))
        if len(decibels) > 2 and abs(step := decibels[0] - np.median(decibels[1:])) > _STRAY_DB:
            yield Remark(
                "stray_point",
                f"The lowest point of chain link {number} lies {step:+.2f} dB from its neighbours, and all"
                " deviations are referred to it. If it is a stray, remove it or pass --transfer-impedance.",
            )


def _gain_warnings(scope: Scope) -> Iterator[Remark]:
    gain = scope.bench.gain
    if gain.relative and scope.options.dc_accuracy is None:
        yield Remark(
            "relative_gain",
            "The gain is normalised, so the vertical accuracy is not in this result. State dc_accuracy, or"
            " keep a budget row for it.",
        )
    if abs(gain.magnitude[0] - 1) > 0.05:
        yield Remark(
            "gain_not_unity",
            f"The gain is {gain.magnitude[0]:.4g}, not near 1, at its lowest frequency, and all of that"
            " counts as the oscilloscope's error. If it is in volts or another unit, pass"
            " --reference-frequency or --gain-unit.",
        )
    last_db = 20 * np.log10(gain.magnitude[-1] / gain.magnitude[0])
    if last_db > 3:
        yield Remark(
            "gain_rises",
            f"The gain rises by {last_db:.1f} dB over the data. Check its sign: is it a loss or a"
            " correction?",
        )
    if gain.uncertainty is not None and 0 < (gain.uncertainty / gain.magnitude).max() < _TOO_GOOD:
        yield Remark(
            "uncertainty_too_small",
            "The gain's uncertainty is below 0.05 % everywhere. Is it a fraction under a heading in percent?",
        )
    if last_db > _ROLLED_OFF_DB:
        yield Remark(
            "gain_stops_early",
            f"The gain data stop early, at {si(gain.frequency[-1], 'Hz', 3)} and {last_db:z.1f} dB, before"
            f" the roll-off is complete. The rest is assumed; measure on to {_ROLLED_OFF_DB:.0f} dB if you"
            " can.",
        )
    vague = (
        [] if gain.uncertainty is None else gain.frequency[gain.uncertainty > 0.3 * gain.magnitude].tolist()
    )
    if vague:
        yield Remark(
            "large_uncertainty",
            f"The uncertainty exceeds 30 % of the gain at {len(vague)} of its points, from"
            f" {si(vague[0], 'Hz', 3)}. A first-order result may not hold: check it with --trials.",
        )


def sparseness(reading: Reading, propagation: Propagation) -> Iterator[Remark]:
    """Yield a warning if the curve between the gain points matters beside the stated uncertainty."""
    bench, phase = reading.instrument.bench, reading.instrument.bench.phases[0]
    other = replace(bench, interpolation="cubic" if bench.interpolation == "linear" else "linear")
    response = Instrument(other, reading.pulse.frequency).gain(phase) * reading.instrument.coupling.at(
        reading.instrument.s11
    )
    try:
        changes = 100 * abs(reading.deviation_under(response) - reading.deviations[phase])
    except InputError:
        yield Remark(
            "sparse_points",
            "The gain points are too sparse: with another curve through them, no pulse is left.",
        )
        return
    for metric, change in zip(reading.metrics.present, changes, strict=True):
        if change > max(propagation.expanded_percent[metric.name] / 4, 0.05):
            yield Remark(
                "sparse_points",
                "The gain points are sparse: another curve through them moves the"
                f" {metric.words} by {change:.2f} %, which U holds only in part. Measure more points"
                " where the gain ripples or bends.",
            )


def of_fit(scope: Scope, iir: Fit) -> Iterator[Remark]:
    uncertainty = scope.bench.gain.uncertainty
    if (abs(iir.residuals) > np.maximum(0.002, 0 if uncertainty is None else 2 * uncertainty)).any():
        yield Remark(
            "rough_fit",
            f"The refined filter misses a gain point by {iir.max_error:.2g}, so the envelope rows 3a and 4a"
            " are rough. The propagation does not use it. Look for noise in the data, or raise --order.",
        )


def of_reading(
    scope: Scope, reading: Reading, propagation: Propagation, standard: Standard
) -> Iterator[Remark]:
    """Yield all that calls a pulse's figures into doubt, the gravest first."""
    if propagation.missing:
        lacking = " and ".join(propagation.missing)
        yield Remark("incomplete", f"The totals are incomplete, and too small: they lack {lacking}.")
    expanded = np.array([propagation.expanded_percent[name] for name in reading.metrics.names]) / 100
    yield from _of_checks(propagation, chain_of(scope, standard))
    yield from of_data(scope, reading.pulse, standard)
    # With a gain table U covers such pulses, as it has a term for the unknown phase too.
    yield from _of_cutoff(reading) if scope.route.kind == "step" else ()
    yield from gaps.blind_spots(reading.probe, expanded)
    yield from sparseness(reading, propagation) if scope.route.tabulated else ()


def _of_cutoff(reading: Reading) -> Iterator[Remark]:
    for own in reading.from_doubts:
        if isinstance(own, BeyondBand) and own.is_near(reading.pulse):
            yield Remark(
                "near_cutoff",
                f"Much of the pulse lies near {si(own.cutoff, 'Hz', 2)}, beyond which the records cannot be"
                " restored, as fast ringing does. U holds only an estimate of what was lost, and may be too"
                " small. Use a faster oscilloscope, or a higher sample rate.",
            )


def _of_checks(propagation: Propagation, links: Chain | None) -> Iterator[Remark]:
    for band in links.flatness if links else ():
        span = f"from {si(band.from_hz, 'Hz')} to {si(band.to_hz, 'Hz')}"
        if band.conforms is None:
            yield Remark(
                "flatness_unconfirmed",
                f"The chain's flatness cannot be confirmed {span}: its data end too early.",
            )
        elif not band.conforms:
            yield Remark(
                "chain_not_flat",
                f"The chain is not flat {span}: {band.worst_db:+.2f} dB, against a limit of ±{band.limit_db}"
                " dB.",
            )
    run = propagation.monte_carlo
    if run and False in run.validated.values():
        rejected = ", ".join(name for name, valid in run.validated.items() if valid is False)
        yield Remark(
            "first_order_rejected",
            f"Monte Carlo rejects the first-order result for: {rejected}. Use its interval instead.",
        )
    if run and run.redrawn:
        yield Remark(
            "trials_redrawn",
            "Some trials left no pulse to measure, and were drawn again. The true spread is wider still.",
        )
    if run and run.settled is False:
        yield Remark("trials_unsettled", f"Monte Carlo had not settled after {run.trials:,} trials.")
