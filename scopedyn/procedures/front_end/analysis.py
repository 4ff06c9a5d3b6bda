"""Which parts of an attenuator or an input stage make its uncertainty (after Bosi and others)."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, StrictInt

from scopedyn.circuits.circuit import ZERO_CELSIUS, Circuit, Part
from scopedyn.circuits.nodal import Network
from scopedyn.circuits.tolerances import Selection, loosest
from scopedyn.circuits.variation import REFERENCE_CELSIUS, Climate, all_of, largest_changes, scatter, slopes
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError
from scopedyn.core.origin import merged
from scopedyn.core.remarks import Remark
from scopedyn.core.units import si
from scopedyn.loaders.front_end.netlist import read_netlist
from scopedyn.loaders.front_end.parts_list import read_parts
from scopedyn.loaders.jobs import Hertz, Number, Section, checked_options, one_of
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.front_end.result import (
    Attenuation,
    Band,
    FrontEndResult,
    Influence,
    Influences,
    PartSummary,
)
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.distributions import DIVISORS, RECTANGULAR, TRIANGULAR
from scopedyn.uncertainty.evaluation import Evaluation, evaluate
from scopedyn.uncertainty.montecarlo import Progress, Simulation, trial_count
from scopedyn.uncertainty.rows import Row
from scopedyn.uncertainty.units import Amount, amount, expressed

POINTS = 5_000
_Frequency = Annotated[Hertz, Field(ge=1e-3, le=1e12)]
# By the group for tolerance, and then by that for temperature.
_ADVICE = {
    "AA": "Choose the best part: tight tolerance, low temperature coefficient.",
    "AB": "Tighten its tolerance first; temperature matters less.",
    "AC": "Tighten its tolerance; temperature hardly matters.",
    "BA": "Steady its temperature first; tolerance matters less.",
    "BB": "Improve either only after the parts of groups A and A'.",
    "BC": "Tighten its tolerance only after the parts of group A.",
    "CA": "Steady its temperature or lower its coefficient; tolerance hardly matters.",
    "CB": "Mind its temperature only after the parts of group A'.",
    "CC": "An ordinary part will do.",
}


class _Options(Section):
    frequency: _Frequency | None = None
    start: _Frequency | None = None
    stop: _Frequency | None = None
    points: Annotated[StrictInt, Field(ge=2, le=POINTS)] = 200
    temperature: Annotated[Number, Field(gt=-ZERO_CELSIUS, le=1000)] = REFERENCE_CELSIUS
    temperature_span: Annotated[Number, Field(ge=0, le=500)] = 20.0
    temperature_mode: Annotated[str, one_of("temperature mode", "common", "independent")] = "common"
    seed: Annotated[StrictInt, Field(ge=0)] = 0
    input_node: str = "in"
    output_node: str = "out"


def analyse_front_end(
    netlist: PathLike,
    parts: PathLike,
    *,
    frequency: float | str | None = None,
    start: float | str | None = None,
    stop: float | str | None = None,
    points: int | None = None,
    trials: int | str | None = None,
    seed: int | None = None,
    temperature: float | None = None,
    temperature_span: float | None = None,
    temperature_mode: str | None = None,
    target: float | str | None = None,
    input_node: str | None = None,
    output_node: str | None = None,
    progress: Progress | None = None,
) -> FrontEndResult:
    """Analyse a netlist between 50 ohm ports, with the tolerances in its table of parts.

    Parts are ranked at `frequency`, by default the band's top. The band has `points` (200) frequencies from
    `start` to `stop`, by default those of the netlist's .ac line, or else three decades up to `frequency`.
    There are 6000 `trials` by default. The temperature is 25 ± 20 °C, "common" to all parts unless the mode
    is "independent". `target` is a standard deviation in dB, for which the loosest tolerances are sought.
    """
    given = {"frequency": frequency, "start": start, "stop": stop, "points": points, "seed": seed}
    given |= {"temperature": temperature, "temperature_span": temperature_span}
    given |= {"temperature_mode": temperature_mode, "input_node": input_node, "output_node": output_node}
    options, count = checked_options(given, _Options), trial_count(6000 if trials is None else trials)
    goal = None if target is None else _target(target)
    circuit = read_netlist(netlist, (options.input_node, options.output_node))
    bought, origin = read_parts(parts, circuit)
    climate = _climate(options, bought)
    frequencies = _frequencies(options, circuit)
    band, spot = (
        Network(circuit, bought, own, climate.scales(bought)) for own in (frequencies, frequencies[:1])
    )

    cases = [(bought, climate), *(all_of(shape, bought, climate) for shape in (TRIANGULAR, RECTANGULAR))]
    runs = [scatter(band, *case, count, options.seed, _stage(progress, i)) for i, case in enumerate(cases)]
    stated, triangular, rectangular = (_attenuation(band, run) for run in runs)
    influence = Influences(
        _influences(spot, np.array([part.tolerance for part in bought]), ""),
        _influences(spot, climate.swings(bought), "'"),
    )
    first_order = _first_order(spot, climate)
    selection = None if goal is None else loosest(spot, band, climate, goal, options.seed)
    origin = merged(circuit.origin, origin)
    in_force = {
        "frequency": frequencies[0],
        "start": frequencies[1],
        "stop": frequencies[-1],
        "trials": runs[0].trials,
    }
    return FrontEndResult(
        name=Path(netlist).name,
        frequency=float(frequencies[0]),
        attenuation_db=stated,
        all_triangular_db=triangular,
        all_rectangular_db=rectangular,
        influence=influence,
        parts=dict(_summaries(spot, climate, influence, first_order)),
        first_order=first_order,
        selection=selection,
        band=Band(
            frequencies[1:],
            band.nominal_db[1:],
            runs[0].mean[1:],
            runs[0].standard[1:],
            runs[1].standard[1:],
            runs[2].standard[1:],
            band.scattering[1:],
        ),
        samples_db=runs[0].ordered(),
        warnings=(*origin.warnings, *_warnings(stated, first_order, runs, selection)),
        assumptions=(*origin.notes, *_assumptions(climate)),
        settings=dict(options) | in_force | {"target_db": goal},
        inputs=origin.files,
    )


def _target(target: float | str) -> float:
    decibels = expressed(amount(target, "dB"), "dB")
    if not 0 < decibels < 100:
        raise InputError(
            f"a target of {decibels:g} dB is out of range", "Give one such as 0.05dB.", key="--target"
        )
    return decibels


def _climate(options: _Options, parts: Sequence[Part]) -> Climate:
    climate = Climate(options.temperature, options.temperature_span, options.temperature_mode == "common")
    for part in parts:
        reach = abs(climate.celsius - REFERENCE_CELSIUS) + climate.span_of(part)
        if abs(part.coefficient) * reach >= 1:
            cause = f"the temperature would change {part.element.name} by 100 % or more"
            raise InputError(cause, "Check its coefficient, the temperature and its span.")
    return climate


def _frequencies(options: _Options, circuit: Circuit) -> FloatArray:
    """Return the frequency at which parts are ranked, and then the band's."""
    first, last = circuit.sweep or (None, None)
    stop = options.stop or last or options.frequency
    if stop is None:
        raise InputError("no frequency is given", "Pass --frequency, such as 110MHz, or add an .ac line.")
    start = options.start or first or stop / 1000
    if not 0 < start < stop:
        cause = f"the band from {si(start, 'Hz')} to {si(stop, 'Hz')} is empty"
        raise InputError(cause, "Give --start above zero and below --stop.")
    return np.array([options.frequency or stop, *np.geomspace(start, stop, options.points)])


def _stage(progress: Progress | None, stage: int) -> Progress | None:
    """Report one of the three simulations as a third of the whole."""
    return progress and (lambda done, total: progress(done + stage * (total or 0), total and 3 * total))


def _attenuation(network: Network, run: Simulation) -> Attenuation:
    nominal, mean, standard = (float(values[0]) for values in (network.nominal_db, run.mean, run.standard))
    return Attenuation(nominal, mean, standard, run.symmetric_interval(0.95))


def _influences(network: Network, limits: FloatArray, mark: str) -> dict[str, Influence]:
    changes = largest_changes(network, limits)
    indices = changes / (changes.max() or 1)
    return {
        part.element.name: Influence(
            index, ("A" if index > 0.4 else "B" if index >= 0.1 else "C") + mark, change
        )
        for part, index, change in zip(network.parts, indices.tolist(), changes.tolist(), strict=True)
    }


def _swings(network: Network, climate: Climate) -> list[float]:
    """Return the attenuation's change as each part alone warms to its highest temperature."""
    return list((slopes(network) * climate.swings(network.parts)).tolist())


def _first_order(network: Network, climate: Climate) -> Evaluation:
    """Return the budget: a row for each part's tolerance, and then the rows of the temperature."""
    parts, per_fraction = network.parts, slopes(network)
    rows = [
        Row(
            part.element.name,
            100 * part.tolerance,
            "%",
            part.divisor,
            part.distribution,
            sensitivity=Amount(slope / 100, "dB/%"),
            kind="tolerance",
        )
        for part, slope in zip(parts, per_fraction.tolist(), strict=True)
    ]
    swings = _swings(network, climate)
    if climate.common:
        thermal = [("Temperature", climate.span or max(map(climate.span_of, parts)), sum(swings))]
    else:
        thermal = [
            (f"Temperature of {p.element.name}", climate.span_of(p), s)
            for p, s in zip(parts, swings, strict=True)
        ]
    rows += [
        Row(
            source,
            span,
            "K",
            DIVISORS[RECTANGULAR],
            RECTANGULAR,
            sensitivity=Amount(swing / span, "dB/K"),
            kind="temperature",
        )
        for source, span, swing in thermal
        if swing
    ]
    return evaluate(Budget("Attenuation", rows, estimate=float(network.nominal_db[0]), unit="dB"))


def _summaries(
    network: Network, climate: Climate, influence: Influences, first_order: Evaluation
) -> Iterator[tuple[str, PartSummary]]:
    shares = [line.share_percent or 0.0 for line in first_order.rows]
    # After the parts' own rows comes one for each part that has a temperature of its own, and feels it.
    thermal = iter(() if climate.common else shares[len(network.parts) :])
    for part, share, swing in zip(network.parts, shares, _swings(network, climate), strict=False):
        name, ageing = part.element.name, part.ageing
        groups = influence.tolerance[name].group + influence.temperature[name].group[0]
        summary = PartSummary(
            kind=part.element.kind,
            value=part.element.value,
            tolerance_percent=round(100 * part.tolerance, 12),
            distribution=part.distribution,
            share_percent=share + (next(thermal, 0.0) if swing else 0.0),
            advice=_ADVICE[groups],
            q=part.quality(float(network.frequencies[0])),
            life_hours=ageing.hours_at(climate.celsius) if ageing else None,
            hottest_life_hours=ageing.hours_at(climate.celsius + climate.span_of(part)) if ageing else None,
        )
        yield name, summary


def _warnings(
    stated: Attenuation, first_order: Evaluation, runs: Sequence[Simulation], selection: Selection | None
) -> Iterator[Remark]:
    spread, shift = stated.standard_deviation, stated.mean - stated.nominal
    noise = 3 / np.sqrt(2 * runs[0].trials)
    if abs(first_order.combined - spread) > (0.1 + noise) * spread + 1e-9:
        yield Remark(
            "not_linear",
            f"The first order gives {first_order.combined:.3g} dB and the Monte Carlo {spread:.3g} dB. "
            "The attenuation is not linear in the parts, so their shares of the variance are rough.",
        )
    if abs(shift) > (0.3 + 2 * noise) * spread + 1e-9:
        text = f"The mean lies {shift:+.3g} dB from the nominal value, which the exports hold."
        yield Remark("mean_shifted", text)
    if any(run.settled is False for run in runs):
        yield Remark("trials_unsettled", "The Monte Carlo had not settled when it stopped.")
    if selection and not selection.met:
        yield Remark("target_not_met", "The target cannot be met with the tightest standard tolerances.")


def _assumptions(climate: Climate) -> Iterator[Remark]:
    yield Remark(
        "terminations", "The circuit is linear and stable, between a source and a load of exactly 50 Ω."
    )
    yield Remark(
        "inputs_uncorrelated",
        "Parts scatter independently of each other. Their ESR and ESL are exact, and in series with them.",
    )
    whose = (
        "one for all parts, so their signed coefficients add or cancel"
        if climate.common
        else "each part's own"
    )
    yield Remark(
        "temperature",
        f"The temperature is rectangular within {climate.celsius:g} ± {climate.span:g} °C, and is {whose}. "
        f"The netlist's values hold at {REFERENCE_CELSIUS:g} °C. A part without a coefficient does not"
        " drift.",
    )
