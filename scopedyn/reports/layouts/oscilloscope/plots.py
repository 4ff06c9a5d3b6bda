"""The plots of an oscilloscope's report."""

from typing import TYPE_CHECKING

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import Reflection, input_impedance
from scopedyn.envelopes import impedance_envelope, reflection_envelope
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.procedures.oscilloscope.remarks import source_name
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.propagation import chain
from scopedyn.propagation.linear import Reading
from scopedyn.propagation.spectrum import Spectrum
from scopedyn.pulses.metrics import Measured
from scopedyn.reports.layouts.overlay import mark, time_label
from scopedyn.reports.layouts.parts import signal_label, time_unit
from scopedyn.reports.render.plotting import BLUE, GREEN, GREY, ORANGE, RED, SERIES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIT_NAMES = {"iir": "Refined IIR", "yule_walker": "Yule-Walker", "butterworth": "Butterworth"}
_FIT_COLOURS = {"iir": BLUE, "yule_walker": ORANGE, "butterworth": GREEN}


def frequency_axis(ax: "Axes", top: float, ylabel: str) -> float:
    """Label both axes for frequencies up to `top`, and return the factor from hertz to the unit chosen."""
    unit, scale = ("GHz", 1e-9) if top >= 1e9 else ("MHz", 1e-6) if top >= 1e6 else ("kHz", 1e-3)
    ax.set(xlabel=f"Frequency ({unit})", ylabel=ylabel)
    return scale


def impedance(reflection: Reflection, as_phase: bool, ax: "Axes") -> None:
    def shown(ohms: ComplexArray) -> FloatArray:
        return np.degrees(np.angle(ohms)) if as_phase else np.abs(ohms)

    some = slice(None, None, len(reflection.frequency) // 1000 + 1)
    scale = frequency_axis(ax, reflection.frequency[-1], "Phase of Zin (°)" if as_phase else "|Zin| (Ω)")
    along, s11, ohms = reflection.frequency[some] * scale, reflection.s11[some], reflection.reference_ohm
    ax.plot(along, shown(input_impedance(s11, ohms)), color=BLUE, linewidth=1, label="measured")
    if (standard := reflection.largest_uncertainty) is not None:
        for envelope, label, colour in (
            (impedance_envelope, "2a", ORANGE),
            (reflection_envelope, "2b", GREEN),
        ):
            for bound, name in zip(
                envelope(s11, standard[some], ohms), (f"envelope {label}", None), strict=True
            ):
                ax.plot(along, shown(bound), color=colour, linewidth=0.6, label=name, zorder=1.9)
    ax.legend()


def gain(result: Characterisation, in_db: bool, ax: "Axes") -> None:
    def shown(values: FloatArray) -> FloatArray:
        return 20 * np.log10(np.maximum(values, 1e-15)) if in_db else values

    bench = result._reading.instrument.bench
    data = bench.gain
    frequency = np.linspace(0, data.frequency[-1] * (1.3 if in_db else 1), 500)
    scale = frequency_axis(ax, frequency[-1], "Gain (dB)" if in_db else "Gain")
    if in_db:
        ax.plot(
            frequency * scale, shown(np.exp(bench.log_gain(frequency))), ":", color="black", label="model"
        )
    elif data.uncertainty is not None:
        low, high = data.magnitude - data.uncertainty, data.magnitude + data.uncertainty
        ax.fill_between(
            data.frequency * scale, low, high, color=GREY, alpha=0.3, linewidth=0, label="envelope"
        )
    for name, label in FIT_NAMES.items():
        design = result.fits[name].filter
        own = frequency[frequency <= design.rate / 2] if isinstance(design, DigitalFilter) else frequency
        ax.plot(
            own * scale,
            shown(np.abs(design.response(own))),
            color=_FIT_COLOURS[name],
            linewidth=1,
            label=label,
        )
    size = 2.5 if len(data.frequency) < 150 else 0.6
    ax.plot(
        data.frequency * scale, shown(data.magnitude), "o", color="black", markersize=size, label="measured"
    )
    if in_db:
        ax.set_ylim(bottom=max(ax.get_ylim()[0], shown(data.magnitude).min() - 15))
    ax.legend(loc="lower left")


def residuals(result: Characterisation, ax: "Axes") -> None:
    data = result._reading.instrument.bench.gain
    along = data.frequency * frequency_axis(ax, data.frequency[-1], "|Residual|")
    if data.uncertainty is not None:
        ax.fill_between(
            along, 1e-12, data.uncertainty, color=GREY, alpha=0.2, linewidth=0, label="within uncertainty"
        )
    for name, label in FIT_NAMES.items():
        misses = np.maximum(np.abs(result.fits[name].residuals), 1e-12)
        ax.semilogy(along, misses, ".-", color=_FIT_COLOURS[name], linewidth=0.6, markersize=3, label=label)
    ax.set_ylim(bottom=1e-7 * data.magnitude.max())
    legend_above(ax)


def legend_above(ax: "Axes", columns: int = 5) -> None:
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2, columnspacing=1.2)


def _after_origin(curve: Spectrum, measured: Measured, delays: FloatArray) -> FloatArray:
    return np.array([curve.at(measured.origin + delay)[0] for delay in delays])


def _on_axis(ax: "Axes", true: Measured, delays: FloatArray, ylabel: str) -> FloatArray:
    """Label both axes, and return the delays in the unit of the first."""
    name, scale = time_unit(delays[-1])
    ax.set(xlabel=time_label(true, name), ylabel=ylabel)
    # Ticks that followed the axes' size would change after the layout, and push the label off the page.
    ax.locator_params(axis="y", nbins=6)
    return scale * delays


def pulse(result: Characterisation, ax: "Axes") -> None:
    reading = result._reading
    true, sign = reading.true, result.polarity
    edge = np.linspace(-1, 5, 60) * true.rise
    delays = np.r_[edge, np.linspace(edge[-1], max(1.25 * true.reach, 2 * edge[-1]), 120)[1:]]
    times = _on_axis(ax, true, delays, signal_label(result.pulse_unit))
    ax.plot(times, sign * _after_origin(reading.pulse, true, delays), color=BLUE)
    for on_edge in (False, True):
        mark(ax, [true], on_edge, time_unit(delays[-1])[1], sign)
    ax.margins(x=0.07, y=0.12)


def difference(result: Characterisation, ax: "Axes") -> None:
    reading = result._reading
    delays = np.linspace(-2, 10, 180) * reading.true.rise
    times = _on_axis(ax, reading.true, delays, "Reading − true (% of peak)")
    true = _after_origin(reading.pulse, reading.true, delays)
    for (phase, (curve, measured)), colour in zip(reading.outputs.items(), SERIES, strict=False):
        change = 100 * (_after_origin(curve, measured, delays) - true) / reading.true.height
        ax.plot(
            times, change, color=colour, label="mean response" if result._route.family else f"{phase} phase"
        )
    legend_above(ax)


def band(result: Characterisation, ax: "Axes") -> None:
    reading = result._reading
    delays = np.linspace(-1, 9, 91) * reading.true.rise
    times = _on_axis(ax, reading.true, delays, signal_label(result.pulse_unit))
    # The band's width changes slowly, and each of its points costs a whole gradient.
    standard = np.interp(delays, delays[::5], reading.band(list(delays[::5]))[1])
    value = result.polarity * np.mean(
        [_after_origin(*own, delays) for own in reading.outputs.values()], axis=0
    )
    ax.fill_between(times, value - 2 * standard, value + 2 * standard, color=BLUE, alpha=0.3, linewidth=0)
    ax.plot(times, value, color=BLUE, linewidth=0.8, label="reading ± 2u" if standard.any() else "reading")
    true = result.polarity * _after_origin(reading.pulse, reading.true, delays)
    ax.plot(times, true, "--", color="black", linewidth=0.8, label="true")
    legend_above(ax)


def _by_frequency(reading: Reading, ax: "Axes") -> tuple[FloatArray, dict[str, FloatArray]]:
    """Label the axes, and return equal steps of log frequency with each source's sum of |g u| in them.

    So dense and sparse data can be compared. The sums have a row for each metric.
    """
    points, rise = [errors.frequency for errors in reading.errors.values()], reading.true.rise
    lowest = max(min(own[own > 0][0] for own in points), 1e-3 / rise)
    highest = max(min(max(own[-1] for own in points), 8 / rise), 2 * lowest)
    scale = frequency_axis(ax, highest / 100, "Sum of |g·u| (%)")
    ax.set_xscale("log")
    edges, sums = np.geomspace(lowest, highest, 19), {}
    for name, errors in reading.errors.items():
        inside = np.clip(errors.frequency, edges[0], edges[-1])
        sizes = 100 * errors.sizes(errors.contributions(reading.gradients[name]))
        sums[name] = np.array([np.histogram(inside, edges, weights=own)[0] for own in sizes])
    return edges * scale, sums


def all_contributions(result: Characterisation, ax: "Axes") -> None:
    """Draw where each metric's uncertainty from the calibration data comes from."""
    edges, sums = _by_frequency(result._reading, ax)
    totals, middles = np.sum(list(sums.values()), axis=0), np.sqrt(edges[1:] * edges[:-1])
    filled = totals.any(axis=0)
    for metric, total, colour in zip(result._reading.metrics.present, totals, SERIES, strict=False):
        if metric.name in result.metrics:
            ax.plot(middles[filled], total[filled], ".-", color=colour, label=metric.label)
    ax.set_ylim(bottom=0)
    legend_above(ax)


def contributions(reading: Reading, metric: str, ax: "Axes") -> None:
    """Draw the same for one metric, by source."""
    edges, sums = _by_frequency(reading, ax)
    bottom = np.zeros(len(edges) - 1)
    for number, (name, own) in enumerate(sums.items()):
        top, label = bottom + own[reading.metrics.names.index(metric)], source_name(name).removeprefix("the ")
        ax.stairs(top, edges, baseline=bottom, fill=True, color=SERIES[number % len(SERIES)], label=label)
        bottom = top
    legend_above(ax)


def flatness(reading: Reading, ax: "Axes") -> None:
    bench = reading.instrument.bench
    frequency, departure = chain.flatness(bench.links, bench.transfer_impedance)
    ends, limits = np.array(chain.FLATNESS_LIMITS).T
    shown = frequency <= ends[-1]
    scale = frequency_axis(ax, ends[-1], "|S21| from nominal (dB)")
    ax.plot(frequency[shown] * scale, departure[shown], color=BLUE, label="chain")
    for sign, label in ((1, "limits"), (-1, None)):
        ax.stairs(sign * limits, np.r_[0, ends] * scale, baseline=None, color=RED, label=label)
    legend_above(ax)
