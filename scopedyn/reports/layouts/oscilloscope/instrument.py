"""What is known of the oscilloscope and its chain."""

from functools import partial

from scopedyn.core.units import si
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.propagation.mismatch import Reflects
from scopedyn.reports.document import Block, Cell, Figure, Paragraph, Section, Table
from scopedyn.reports.layouts.oscilloscope import plots, route_plots
from scopedyn.reports.layouts.parts import number


def section(result: Characterisation) -> Section:
    known = {"data_sheet": _family, "certificate": _points, "step": _steps}[result.route]
    return Section("The instrument", [*known(result), *_input(result), *_chain(result)])


def _family(result: Characterisation) -> list[Block]:
    family = result._route.family
    assert family
    words = (
        f"The oscilloscope was not measured. U rests on {len(family.logs)} responses that all meet its data"
        " sheet."
    )
    spread = "What each of them does to the metrics, before the DC accuracy and the input's mismatch."
    return [
        Paragraph(words),
        Figure("family", "Some of those responses.", partial(route_plots.family, family), wide=False),
        Figure("spread", spread, partial(route_plots.spread, result), wide=False),
    ]


def _steps(result: Characterisation) -> list[Block]:
    steps = result._route.step
    assert steps
    words = (
        f"The recorded step rises in {si(steps.rise_time, 's', 3)}, and settles {100 * (steps.top - 1):+.2f}"
        " %"
        f" from the pulser's amplitude. With the pulser removed, the gain {_bandwidth(result)}."
    )
    figures = (
        ("step", "The recorded edges, aligned, and their mean.", route_plots.edge),
        ("step_top", "The top of the mean step.", route_plots.top),
        ("gain_db", "The gain found.", route_plots.gain),
        ("phase", "The phase found, less a pure delay.", route_plots.phase),
    )
    return [
        Paragraph(words),
        *(Figure(name, caption, partial(draw, steps), wide=False) for name, caption, draw in figures),
    ]


def _bandwidth(result: Characterisation) -> str:
    return f"is 3 dB down at {si(result.bandwidth, 'Hz', 3)}" if result.bandwidth else "does not fall by 3 dB"


def _points(result: Characterisation) -> list[Block]:
    bench = result._reading.instrument.bench
    points = bench.gain.frequency
    span = f"from {si(points[0], 'Hz')} to {si(points[-1], 'Hz')}"
    fits: list[list[str | Cell]] = []
    for name, title in plots.FIT_NAMES.items():
        fit = result.fits[name]
        shape = (
            f"at {si(fit.rate, 'S/s')}"
            if fit.rate
            else f"cut-off {si(fit.cutoff or 0, 'Hz')}, gain {fit.gain:.4g}"
        )
        within = (
            "n/a"
            if fit.points_within_uncertainty is None
            else f"{fit.points_within_uncertainty} of {len(points)}"
        )
        fits.append(
            [
                f"{title}, order {fit.order}, {shape}",
                number(fit.max_error, ".2g"),
                number(fit.rms_error, ".2g"),
                within,
            ]
        )
    return [
        Paragraph(f"The gain has {len(points)} points {span}, and {_bandwidth(result)}."),
        Table(["Fit", "Largest error", "RMS error", "Points within u"], fits),
        Figure("gain", "The gain and its fits.", partial(plots.gain, result, False), wide=False),
        Figure(
            "gain_db",
            "The same in dB, and as it is assumed above the last point.",
            partial(plots.gain, result, True),
            wide=False,
        ),
        Figure(
            "residuals",
            "Residuals against the standard uncertainty.",
            partial(plots.residuals, result),
            height=2.4,
        ),
    ]


def _input(result: Characterisation) -> list[Block]:
    bench = result._reading.instrument.bench
    if reflection := bench.reflection:
        return [
            Figure(
                "impedance", "The input impedance.", partial(plots.impedance, reflection, False), wide=False
            ),
            Figure("impedance_phase", "Its phase.", partial(plots.impedance, reflection, True), wide=False),
        ]
    caption = "The input's reflection as it was given, and the part of it whose phase is unknown."
    return [
        Figure("vswr", caption, partial(route_plots.vswr, own.reflection), height=2.2)
        for own in bench.doubts
        if isinstance(own, Reflects)
    ]


def _chain(result: Characterisation) -> list[Block]:
    if result.chain is None or not result.chain.flatness:
        return []
    verdicts = {
        True: Cell("within", tone="good"),
        False: Cell("outside", tone="bad"),
        None: Cell("not covered"),
    }
    rows: list[list[str | Cell]] = [
        [
            f"{si(band.from_hz, 'Hz')} to {si(band.to_hz, 'Hz')}",
            f"±{band.limit_db}",
            number(band.worst_db, "+.2f"),
            "n/a" if band.worst_at_hz is None else si(band.worst_at_hz, "Hz", 3),
            verdicts[band.conforms],
        ]
        for band in result.chain.flatness
    ]
    caption = (
        f"Flatness of the chain, whose transfer impedance is {si(result.chain.transfer_impedance, 'ohm')}"
    )
    source = "The limits are those of IEC 61000-4-2:2008, Annex B, as secondary sources give them."
    return [
        Table(["Band", "Limit (dB)", "Worst (dB)", "At", "Verdict"], rows, caption),
        Figure("flatness", source, partial(plots.flatness, result._reading), height=2.2),
    ]
