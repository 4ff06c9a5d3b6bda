"""Published budgets: the GUM's, JCGM 101's and 106's, and those of discharges from people."""

import math
from collections.abc import Iterator

from scopedyn.core.examples import examples_folder
from scopedyn.procedures.budget import evaluate_budget
from scopedyn.uncertainty.budget import Budget
from scopedyn.uncertainty.conformity import assess
from scopedyn.uncertainty.rows import Row, type_a, type_b
from scopedyn.uncertainty.sampling import MonteCarlo, propagate
from scopedyn.validation.check import Check

_TRIALS = 1_000_000


def checks() -> Iterator[Check]:
    for group in (_human_discharges, _end_gauge, _impedance, _sums, _mass, _comparison_loss, _conformance):
        yield from group()


def _human_discharges() -> Iterator[Check]:
    folder, paper = examples_folder() / "human_esd", "Katsivelis and others (2012), tables 3 to 6"
    cases = {
        "peak": (3.980, 7.960, 3.980, 0.001, "%"),
        "rise_time": (76.68, 153.37, 72.41, 0.005, "ps"),
        "i30": (6.558, 13.116, 6.560, 0.001, "%"),
        "i60": (6.908, 13.816, 6.900, 0.001, "%"),
    }
    for metric, (combined, expanded, from_readings, tolerance, unit) in cases.items():
        printed, raw = (
            evaluate_budget(folder / name) for name in (f"printed_{metric}.csv", f"{metric}.toml")
        )
        name = f"Human discharges, {metric.replace('_', ' ')}"
        yield Check(f"{name}: u from the printed rows", paper, combined, printed.combined, tolerance, unit)
        yield Check(f"{name}: U from the printed rows", paper, expanded, printed.expanded, tolerance, unit)
        recomputed = "the same paper's tables 1 and 2, recomputed"
        yield Check(f"{name}: u from the readings", recomputed, from_readings, raw.combined, tolerance, unit)


def _normal(name: str, value: float, standard: float, dof: float = math.inf) -> Row:
    return type_b(name, value=value, standard_uncertainty=standard, dof=dof)


def _end_gauge() -> Iterator[Check]:
    rows = [
        _normal("ls", 50_000_623, 25, 18),
        _normal("d0", 215, 5.8, 24),
        _normal("d1", 0, 3.9, 5),
        _normal("d2", 0, 6.7, 8),
        _normal("th", -0.1, 0.2),
        type_b("as", value=11.5e-6, half_width=2e-6),
        type_b("D", value=0, half_width=0.5, distribution="arcsine"),
        type_b("da", value=0, half_width=1e-6, dof=50),
        type_b("dt", value=0, half_width=0.05, dof=2),
    ]
    budget = Budget("l", rows, model="ls + d0 + d1 + d2 - ls * (da * (th + D) + as * dt)", unit="nm")
    result, source = evaluate_budget(budget, coverage=0.99), "GUM H.1, before rounding"
    yield Check("End gauge: length", source, 50_000_838, result.estimate or 0, 1e-6, "nm")
    yield Check("End gauge: u", source, 31.66388, result.combined, 5e-6, "nm")
    yield Check("End gauge: degrees of freedom", source, 16.7519, result.effective_dof, 5e-5)
    yield Check("End gauge: u with second-order terms", source, 33.807, result.second_order or 0, 5e-4, "nm")
    yield Check("End gauge: k for 99 %", source, 2.92078, result.k, 5e-6)
    yield Check("End gauge: U", source, 92.48, result.expanded, 5e-3, "nm")


def _impedance() -> Iterator[Check]:
    volts = type_a("V", [5.007, 4.994, 5.005, 4.990, 4.999])
    amperes = type_a("I", [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3])
    phase = type_a("phi", [1.0456, 1.0438, 1.0468, 1.0428, 1.0433])
    cases = {
        "R": ("V / I * cos(phi)", 127.73217, 0.071071, 0.19454),
        "X": ("V / I * sin(phi)", 219.84651, 0.295582, 0.20091),
        "Z": ("V / I", 254.25970, 0.236336, 0.20408),
    }
    source, budgets = "GUM H.2, before rounding", {}
    for name, (model, value, standard, uncorrelated) in cases.items():
        rows = [volts, amperes, phase][: 2 if name == "Z" else 3]
        own = budgets[name] = Budget(name, rows, model=model, correlations={(volts, amperes, phase): None})
        yield Check(f"Impedance: {name}", source, value, own.estimate or 0, 5e-6, "ohm")
        yield Check(f"Impedance: u({name})", source, standard, own.combined, 5e-7, "ohm")
        apart = Budget(name, rows, model=model).combined
        yield Check(f"Impedance: u({name}) without correlation", source, uncorrelated, apart, 5e-6, "ohm")
    for a, b, expected in (("R", "X", -0.58843), ("R", "Z", -0.48526), ("X", "Z", 0.99251)):
        yield Check(f"Impedance: r({a}, {b})", source, expected, budgets[a].correlation(budgets[b]), 5e-6)


def _ends(
    name: str, source: str, expected: tuple[float, float], obtained: tuple[float, float], tolerance: float
) -> Iterator[Check]:
    for side, wanted, found in zip(("lower", "upper"), expected, obtained, strict=True):
        yield Check(f"{name}, {side} end", source, wanted, found, tolerance)


def _validated(name: str, source: str, expected: bool, run: MonteCarlo) -> Check:
    return Check(f"{name}: first order validated (1 = yes)", source, float(expected), float(run.validated), 0)


def _sums() -> Iterator[Check]:
    source = "JCGM 101, 9.2"
    cases = {
        "Four normal inputs": ("normal", (1, 1, 1, 1), 2, 3.92, 0.02, True),
        "Four rectangular inputs": ("rectangular", (1, 1, 1, 1), 2, 3.8794, 0.02, None),
        "One dominant rectangular input": ("rectangular", (1, 1, 1, 10), 10.149, 17.0, 0.06, False),
    }
    for name, (shape, standards, combined, end, tolerance, validated) in cases.items():
        rows = [type_b(f"X{i}", standard_uncertainty=u, distribution=shape) for i, u in enumerate(standards)]
        run = propagate(Budget("Y", rows), _TRIALS)
        yield Check(f"{name}: Monte Carlo u", source, combined, run.standard, 0.003 * combined)
        yield from _ends(f"{name}: 95 % interval", source, (-end, end), run.interval, tolerance)
        if validated is not None:
            yield _validated(name, source, validated, run)


def _mass() -> Iterator[Check]:
    densities = {"ra": (1.2, 0.1), "rW": (8000, 1000), "rR": (8000, 50)}
    rows = [_normal("m", 100_000, 0.05), _normal("d", 1.234, 0.02)]
    rows += [type_b(name, value=value, half_width=limit) for name, (value, limit) in densities.items()]
    budget = Budget("dm", rows, model="(m + d) * (1 + (ra - 1.2) * (1 / rW - 1 / rR)) - 100000", unit="mg")
    result, source = evaluate_budget(budget), "JCGM 101, 9.3"
    run = propagate(budget, _TRIALS, digits=1)
    yield Check("Mass: estimate", source, 1.2340, result.estimate or 0, 5e-5, "mg")
    yield Check("Mass: first-order u", source, 0.0539, result.combined, 5e-5, "mg")
    yield Check("Mass: second-order u", source, 0.0750, result.second_order or 0, 5e-5, "mg")
    yield Check("Mass: Monte Carlo u", source, 0.0755, run.standard, 2.5e-4, "mg")
    yield from _ends(
        "Mass: shortest interval", f"{source}, recomputed", (1.0844, 1.3836), run.shortest_interval, 0.002
    )
    yield _validated("Mass", source, False, run)


def _comparison_loss() -> Iterator[Check]:
    source = "JCGM 101, 9.4, in millionths"
    cases = [
        (0.0, 0.0, (0, 149.8), 1),
        (0.01, 0.0, (0, 366), 2),
        (0.05, 0.0, (1594, 3549), 20),
        (0.0, 0.9, (0, 185), 2),
        (0.01, 0.9, (13, 398), 3),
        (0.05, 0.9, (1624, 3554), 25),
    ]
    for x1, r, interval, tolerance in cases:
        rows, u = [_normal("x1", x1, 0.005), _normal("x2", 0, 0.005)], 0.005
        budget = Budget("loss", rows, model="1e6 * (x1^2 + x2^2)", correlations={("x1", "x2"): r})
        run, name = propagate(budget, _TRIALS), f"Comparison loss, x1 = {x1:g}, r = {r:g}"
        mean, standard = 1e6 * (x1**2 + 2 * u**2), 2e6 * u * math.sqrt(x1**2 + (1 + r**2) * u**2)
        yield Check(f"{name}: first-order u", source, 2e6 * x1 * u, budget.combined, 1e-9)
        yield Check(f"{name}: mean", f"{source}, exact", mean, run.mean, 0.004 * standard)
        yield Check(f"{name}: Monte Carlo u", f"{source}, exact", standard, run.standard, 0.006 * standard)
        yield from _ends(f"{name}: shortest interval", source, interval, run.shortest_interval, tolerance)


def _conformance() -> Iterator[Check]:
    cases = [
        (-5.47, 0.05, None, -5.40, 0.91924),
        (509.7, 8.6, 490, None, 0.98901),
        (13.6, 1.8, 12.5, 16.3, 0.66263),
    ]
    for value, standard, lower, upper, expected in cases:
        found = assess(value, standard, 2 * standard, lower, upper).probability
        name = f"Probability of conformance of {value:g} with u = {standard:g}"
        yield Check(name, "the normal distribution, as in JCGM 106", expected, found, 5e-6)
