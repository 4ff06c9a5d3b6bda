"""The sentences of an oscilloscope's report that are derived from its numbers."""

from collections.abc import Iterator, Mapping

from scopedyn.core.units import si
from scopedyn.procedures.scope_remarks import source_name
from scopedyn.procedures.scope_result import Characterisation
from scopedyn.pulses.metrics import METRICS
from scopedyn.reports.parts import METRIC_NAMES


def _size(values: Mapping[str, float | None], metric: str) -> float:
    return abs(values[metric] or 0.0)


def against_envelope(result: Characterisation) -> Iterator[str]:
    """Yield, for each metric, how the figure for a budget compares with the envelope total, and why."""
    own, rows = result.propagation, result.envelope.components_percent
    for metric in METRICS:
        new, old = own.expanded_percent[metric], result.envelope.expanded_percent[metric]
        data = _size(own.from_data_percent, metric)
        seen = (
            max(_size(rows["2a"], metric), _size(rows["2b"], metric)) ** 2 + _size(rows["4a"], metric) ** 2
        ) ** 0.5
        bias = 0.0 if own.corrected else abs(own.deviation_percent[metric])
        old_bias = (_size(rows["1"], metric) ** 2 + _size(rows["3a"], metric) ** 2) ** 0.5
        growth = {
            "data": data**2 - seen**2,
            "bias": bias**2 - old_bias**2,
            "model": own.from_model_percent[metric] ** 2,
        }
        cause = (max if new > old else min)(growth, key=growth.__getitem__)
        opening = f"{METRIC_NAMES[metric]}: {new:.2f} % against the envelope's {old:.2f} %."
        if abs(new - old) <= 0.05 * max(new, old) + 0.005:
            yield f"{opening} The two agree."
        elif cause == "data" and new > old:
            yield (
                f"{opening} Errors of mixed sign in the calibration data can move it by {data:.2f} %. An envelope"
                f" moves all frequencies the same way, and finds {seen:.2f} %."
            )
        elif cause == "data":
            yield f"{opening} Under the stated correlation the data give {data:.2f} %, not the envelopes' {seen:.2f} %."
        elif cause == "model":
            yield f"{opening} The phase and the gain beyond the data add {own.from_model_percent[metric]:.2f} %."
        elif own.corrected:
            yield f"{opening} The deviation is declared corrected, while rows 1 and 3a count {old_bias:.2f} %."
        elif new > old:
            yield (
                f"{opening} The whole deviation is {bias:.2f} %. Rows 1 and 3a hold only {old_bias:.2f} %, as no"
                " row counts what the gain's magnitude itself does to the pulse."
            )
        else:
            yield (
                f"{opening} Rows 1 and 3a count the impedance and a minimum phase apart, as {old_bias:.2f} %."
                f" Together, and with {own.phase} phase, they shift it by {bias:.2f} %."
            )


def what_to_improve(result: Characterisation) -> Iterator[str]:
    """Yield where a better calibration would pay."""
    own = result.propagation
    for metric, best in own.improvements.items():
        if best:
            ends = [si(end, "Hz", 3) for end in (best.from_hz, best.to_hz)]
            where = f"at {ends[0]}" if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"
            yield (
                f"{METRIC_NAMES[metric]}: the calibration most worth improving is that of {source_name(best.source)}"
                f" {where}. Halving its uncertainty takes the data's share from"
                f" {own.from_data_percent[metric]:.2f} % to {best.from_data_percent:.2f} %."
            )
    gain = result.sensitivities["gain"]
    sizes = abs(gain.gradient["i60"][0])
    if gain.frequency[0] > 2e6 and sizes[0] > 0.3 * sizes.sum():
        yield (
            f"The lowest gain point, {si(gain.frequency[0], 'Hz', 3)}, stands in for all below it, and carries"
            f" {100 * sizes[0] / sizes.sum():.0f} % of the sensitivity of I60. A point nearer DC would confirm it."
        )
    if (
        own.phase == "unknown"
        and own.from_phase_percent["rise_time"] > 0.25 * own.expanded_percent["rise_time"] / 2
    ):
        yield (
            f"Not knowing the phase adds {own.from_phase_percent['rise_time']:.2f} % to the rise time's standard"
            " uncertainty. Measure it, or ask the maker whether it is minimum or linear."
        )
