"""What a characterisation assumed."""

from collections.abc import Iterator

import numpy as np

from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope import gaps
from scopedyn.procedures.oscilloscope.routes.route import is_terminated
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.correlation import Errors
from scopedyn.propagation.instrument import STEEPER_BY, Bench
from scopedyn.propagation.mismatch import LossPhase
from scopedyn.propagation.stationary import LONGEST_DELAY, Stationary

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
    if isinstance(errors.correlation, Stationary):
        return "stationary"
    if isinstance(errors.correlation, str):
        return errors.correlation
    return (
        "matrix" if isinstance(errors.correlation, np.ndarray) else f"length {si(errors.correlation, 'Hz')}"
    )


def stationary_means(longest_delay: float | None) -> str:
    return (
        "their correlation depends only on the distance in frequency, as that of a common factor, of noise"
        f" and of reflections with delays up to {si(longest_delay or LONGEST_DELAY, 's')} does, and the worst"
        " such correlation is taken"
    )


def assumptions(scope: Scope) -> Iterator[Remark]:
    """Yield the model's assumptions. Those of the file readers are in the scope's origin."""
    bench = scope.bench
    yield Remark(
        "deviation",
        f"A deviation is (reading − true) / true, against an input of {si(bench.r_in, 'ohm', 6)} and unit"
        " gain.",
    )
    yield from _of_table(scope.bench) if scope.route.tabulated else ()
    yield from _of_source(scope)
    yield from gaps.assumptions(bench)
    yield from correlations(scope)
    if rate := scope.options.sample_rate:
        yield Remark(
            "sampling",
            f"The sampling term takes each instant as known to half a sample at {si(rate, 'S/s')}.",
        )
    if scope.options.bits:
        yield Remark(
            "quantisation",
            f"The quantisation term takes {scope.options.bits:g} bits, with the peak spanning"
            f" {100 * scope.options.range_used:g} % of the vertical range (--range-used).",
        )


def _of_source(scope: Scope) -> Iterator[Remark]:
    bench = scope.bench
    if (
        scope.options.source_vswr is not None
        or not is_terminated(scope.options)
        or any(isinstance(own, LossPhase) for own in bench.doubts)
    ):
        return  # Each of these has said what its source is.
    if bench.links:
        low = (
            "the given transfer impedance"
            if bench.transfer_impedance
            else "its value at its lowest frequency"
        )
        yield Remark(
            "source",
            f"The chain is driven by a {bench.source} source, and is referred to {low}. Its errors are"
            " complex, with the stated uncertainty in each part and for each link.",
        )
    else:
        yield Remark("source", _SOURCES[bench.source])


def _of_table(bench: Bench) -> Iterator[Remark]:
    gain = bench.gain
    yield Remark("phase", _PHASES[bench.phase])
    if gain.incident:
        yield Remark(
            "gain_against",
            "The gain is stated against the incident wave, so the factor 1 + S11 is not applied again.",
        )
    else:
        yield Remark(
            "gain_against",
            "The gain is stated against the voltage at the input (for the incident wave: --gain-against).",
        )
    yield Remark(
        "interpolation",
        f"ln(gain) follows {_CURVES[bench.interpolation]} between its points, and is held below"
        f" {si(gain.frequency[0], 'Hz')}. Above {si(gain.frequency[-1], 'Hz')} it falls by"
        f" {20 * bench.final_order:z.0f} dB a decade, its final slope; the model uncertainty spans a level"
        f" gain and one {20 * STEEPER_BY:.0f} dB a decade steeper. S11 is held at both ends.",
    )
    yield Remark(
        "double_counting",
        "The gain data hold the vertical accuracy and linearity at the calibrated setting, unless they are"
        " relative, when dc_accuracy stands for the accuracy. S11 holds the mismatch at the input. A budget"
        " must not count those again. The time base is not in this result.",
    )


def correlations(scope: Scope) -> Iterator[Remark]:
    said: dict[str, list[str]] = {}
    for source, errors in scope.errors.items():
        said.setdefault(correlation_name(errors), []).append(source_name(source))
    for name, sources in said.items():
        how = {
            "unknown": "have an unknown correlation, so the worst of all possible ones is taken",
            "stationary": f"are taken as stationary: {stationary_means(scope.options.longest_delay)}",
            "independent": "are independent from point to point, so denser points give a smaller figure",
            "full": "are fully correlated between frequencies",
            "matrix": "are correlated as the given matrix says",
        }.get(name, f"are correlated as exp(−|Δf| / L), with the {name}")
        yield Remark("correlation", f"The errors of {' and '.join(sources)} {how}.")
    if said:
        yield Remark(
            "independent_sources",
            "Errors run linearly between calibration points. Gain, phase, S11 and chain are independent.",
        )
