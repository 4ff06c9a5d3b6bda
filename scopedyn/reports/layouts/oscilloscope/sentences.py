"""The sentences of an oscilloscope's report that are derived from its numbers."""

from collections.abc import Iterator
from math import hypot, inf

from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope.remarks import source_name, stationary_means
from scopedyn.procedures.oscilloscope.result import ByMetric, Characterisation


def label(result: Characterisation, metric: str) -> str:
    return result._standard.metrics.listed[metric].label


def _listed(result: Characterisation, percents: ByMetric) -> str:
    listed = result._standard.metrics.listed
    return ", ".join(f"{listed[metric].words} {percents[metric]:.2f} %" for metric in result.metrics)


def how_to_use(result: Characterisation) -> str:
    """Return how U enters a budget, and which of a lab's rows it replaces."""
    own, bench = result.propagation, result._reading.instrument.bench
    deviation = (
        "Correct each reading for the deviation: U leaves it out."
        if own.corrected
        else "U includes the deviation."
    )
    on_dc = bench.gain.relative or result._route.family
    parts = {
        "bandwidth": True,
        "vertical accuracy": not on_dc or "dc_accuracy" in own.unknowns,
        "input mismatch": "S11" not in own.missing,
    }
    held = [name for name, is_in in parts.items() if is_in]
    lacking = [f"the {name}" for name in parts if name not in held] + ["sampling", "quantisation"]
    return (
        f"Enter U as one row, normal with k = 2. {deviation} It takes the place of rows for the"
        f" oscilloscope's {' and '.join(filter(None, [', '.join(held[:-1]), held[-1]]))}."
        f" {', '.join(lacking).capitalize()} and the time base are not in it."
    )


def beside_the_total(result: Characterisation) -> Iterator[str]:
    """Yield the other figures that a reader may expect, each with how it differs from U."""
    for name, figures in result.optional.items():
        yield f"{label(result, name)}, where it is judged: U is {figures['expanded_percent']:.2f} %."
    if rule := result.rule_of_thumb:
        yield (
            f"The rule 0.35 / bandwidth gives the oscilloscope {si(rule.rise_time, 's', 3)}, which would"
            f" lengthen the {result._standard.metrics.listed[rule.metric].words} by"
            f" {rule.deviation_percent:.2f} %. It holds for a Gaussian response only: a flat one can err by"
            " more, and either way, so do not correct by it."
        )
    if not result.envelope.incomplete:
        yield (
            "The envelope method of Baran and Sroka gives"
            f" {_listed(result, result.envelope.expanded_percent)}. It moves all calibration points the same"
            " way at once, where U lets their errors vary with frequency and counts what was not measured."
        )
    if narrower := result.propagation.if_stationary_percent:
        yield (
            "U takes the worst of all correlations between the calibration points' errors. With correlation ="
            f' "stationary" it would be: {_listed(result, narrower)}. That assumes that'
            f" {stationary_means(result.settings['longest_delay'])}."
        )


def best_input(result: Characterisation) -> str:
    """Return which better input would shrink U most, and by how much for the metric that gains most."""
    best, totals = result.better_inputs[0], result.propagation.expanded_percent
    metric = min(filter(totals.get, result.metrics), key=lambda own: best.expanded_percent[own] / totals[own])
    words = result._standard.metrics.listed[metric].words
    return (
        f"U would shrink most with {best.remedy}: for {'the ' * words[0].islower()}{words}, from"
        f" {totals[metric]:.2f} % to {best.expanded_percent[metric]:.2f} %{' at best' * (not best.exact)}."
    )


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
        return f"What the calibration did not measure, such as the phase, adds {model:.2f} %."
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
    late = (result._standard.gain_from or inf) / 100
    if gain.frequency[0] > late and (share := sizes[0] / (sizes.sum() or 1.0)) > 0.3:
        yield (
            f"The lowest gain point, {si(gain.frequency[0], 'Hz', 3)}, stands in for all below it, and"
            f" carries {100 * share:.0f} % of the sensitivity of {label(result, slowest)}."
            " A point nearer DC would confirm it."
        )
    if "unknown" in own.correlation.values():
        yield (
            "An unknown correlation lets errors change sign from one point to the next, which costs most"
            " where points are dense. If the calibration lab can give a correlation length or a covariance,"
            " pass it as --correlation."
        )
    edge = result._standard.metrics.edge
    if (unknown := own.from_phase_percent[edge.name]) > own.expanded_percent[edge.name] / 8:
        yield (
            f"Not knowing the phase adds {unknown:.2f} % to the {edge.words}'s standard uncertainty. Measure"
            " it, or ask the maker whether it is minimum or linear."
        )
