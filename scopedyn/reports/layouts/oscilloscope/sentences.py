"""The sentences of an oscilloscope's report that are derived from its numbers."""

from collections.abc import Iterator
from math import hypot

from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope.remarks import source_name
from scopedyn.procedures.oscilloscope.result import Characterisation


def label(result: Characterisation, metric: str) -> str:
    return result._standard.metrics.listed[metric].label


def against_envelope(result: Characterisation) -> Iterator[str]:
    """Yield, for each metric, how the figure for a budget compares with the envelope total, and why."""
    for metric in result.metrics:
        new, old = result.propagation.expanded_percent[metric], result.envelope.expanded_percent[metric]
        agree = abs(new - old) <= 0.05 * max(new, old) + 0.005
        why = "The two agree." if agree else _main_cause(result, metric, new > old)
        yield f"{label(result, metric)}: {new:.2f} % against the envelope's {old:.2f} %. {why}"


def _main_cause(result: Characterisation, metric: str, larger: bool) -> str:
    own = result.propagation
    rows = {row: values[metric] or 0.0 for row, values in result.envelope.components_percent.items()}
    data, old_data = own.from_data_percent[metric] or 0.0, hypot(max(rows["2a"], rows["2b"]), rows["4a"])
    bias, old_bias = abs(own.deviation_percent[metric]) * (not own.corrected), hypot(rows["1"], rows["3a"])
    model = own.from_model_percent[metric]
    growth = {"data": data**2 - old_data**2, "bias": bias**2 - old_bias**2, "model": model**2}
    cause = (max if larger else min)(growth, key=growth.__getitem__)
    if cause == "model":
        return f"The phase and the gain beyond the data add {model:.2f} %."
    if cause == "data" and larger:
        return (
            f"Errors of mixed sign in the calibration data can move it by {data:.2f} %. An envelope has"
            f" one sign throughout, and finds {old_data:.2f} %."
        )
    if cause == "data":
        return f"Under the stated correlation the data give {data:.2f} %, not {old_data:.2f} %."
    if own.corrected:
        return f"The deviation is declared corrected, while rows 1 and 3a count {old_bias:.2f} %."
    if larger:
        return (
            f"The whole deviation is {bias:.2f} %. Rows 1 and 3a hold only {old_bias:.2f} %: they are added"
            " in squares, and no row counts what the gain's magnitude itself does to the pulse."
        )
    return (
        f"Rows 1 and 3a count the impedance and a minimum phase apart, as {old_bias:.2f} %. Together, and"
        f" with {own.phase} phase, they shift it by {bias:.2f} %."
    )


def what_to_improve(result: Characterisation) -> Iterator[str]:
    """Yield where a better calibration would pay."""
    own = result.propagation
    for metric in result.metrics:
        if best := own.improvements[metric]:
            ends = [si(end, "Hz", 3) for end in (best.from_hz, best.to_hz)]
            where = f"at {ends[0]}" if ends[0] == ends[1] else f"from {ends[0]} to {ends[1]}"
            yield (
                f"{label(result, metric)}: the calibration most worth improving is that of"
                f" {source_name(best.source)} {where}. Halving its uncertainty takes the data's share from"
                f" {own.from_data_percent[metric]:.2f} % to {best.from_data_percent:.2f} %."
            )
    gain = result.sensitivities["gain"]
    slowest = result.metrics[-1]
    sizes = abs(gain.gradient[slowest][0])
    if gain.frequency[0] > 2e6 and (share := sizes[0] / sizes.sum()) > 0.3:
        yield (
            f"The lowest gain point, {si(gain.frequency[0], 'Hz', 3)}, stands in for all below it, and"
            f" carries {100 * share:.0f} % of the sensitivity of {label(result, slowest)}."
            " A point nearer DC would confirm it."
        )
    if "unknown" in own.correlation.values():
        yield (
            "The bound lets errors change sign from one point to the next, which costs most where points"
            " are dense. If the calibration lab can give a correlation length or a covariance, pass it as"
            " --correlation."
        )
    edge = result._standard.metrics.edge
    if (unknown := own.from_phase_percent[edge.name]) > own.expanded_percent[edge.name] / 8:
        yield (
            f"Not knowing the phase adds {unknown:.2f} % to the {edge.words}'s standard uncertainty. Measure"
            " it,"
            " or ask the maker whether it is minimum or linear."
        )
