"""What programs can rely on. `python -m tests.released.surface` adds what is new to surface.txt."""

import ast
import dataclasses
import inspect
from pathlib import Path

import numpy as np
import skrf
import typer

import scopedyn
from scopedyn.cli.app import app
from scopedyn.core.examples import examples_folder
from scopedyn.loaders.generator_job import GeneratorJob, JobLevel
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.standards.files import load_standard, standard_files
from scopedyn.procedures.oscilloscope.result import Comparison
from scopedyn.validation.check import Check
from scopedyn.validation.run import Validation

LIST = Path(__file__).with_name("surface.txt")
STORED = Path(__file__).with_name("format_1")


def _signature(name, function):
    yield f"python {name}"
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        if own.name in ("self", "origin"):
            continue
        position = f" at {place}" if own.kind == own.POSITIONAL_OR_KEYWORD else ""
        yield f"python {name}({own.name}{position}{'' if own.default is own.empty else ', optional'})"


def python_names():
    for name in set(scopedyn.__all__) - {"__version__", "Result"}:
        yield from _signature(name, getattr(scopedyn, name))
    for name in ("to_dict", "to_json", "save", "plot"):
        yield from _signature(f"Result.{name}", getattr(scopedyn.Result, name))
    for name in ("as_row", "correlation"):
        yield from _signature(f"Budget.{name}", getattr(scopedyn.Budget, name))
    for name in ("to_network", "from_network"):
        yield from _signature(f"Reflection.{name}", getattr(scopedyn.Reflection, name))
    for name in scopedyn.strategies.__all__:
        yield from _signature(f"strategies.{name}", getattr(scopedyn.strategies, name))
    yield from (f"option {key}" for key in ScopeOptions.model_fields)


def block_attributes():
    gain = scopedyn.read_gain(STORED / "gain.csv")
    reflection = scopedyn.read_reflection(STORED / "s11.s1p", uncertainty=0.01)
    promised = {
        "fit": (scopedyn.fit_iir(gain), ("sos", "zpk", "rate", "residuals", "max_error", "rms_error")),
        "envelope": (scopedyn.impedance_envelope(reflection), ("nominal", "upper", "lower")),
        "Reflection": (reflection, ("frequency", "s11", "input_impedance")),
    }
    for kind, (value, names) in promised.items():
        yield from (f"python {kind}.{name}" for name in names if hasattr(value, name))


def keys_and_standards():
    for name, table in (("job", GeneratorJob), ("level", JobLevel)):
        yield from (f"key {name}.{key}" for key in table.model_fields)
    for name in standard_files():
        yield from (f"standard {name} {metric}" for metric in load_standard(name)[0].metrics.listed)


def codes():
    """Yield the code of every remark and finding that the source spells out."""
    for path in Path(scopedyn.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if (
                isinstance(call, ast.Call)
                and getattr(call.func, "id", "") in ("Remark", "Finding")
                and call.args
            ):
                first = call.args[0]
                for own in (first.body, first.orelse) if isinstance(first, ast.IfExp) else (first,):
                    yield from [f"code {own.value}"] if isinstance(own, ast.Constant) else ()


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        for own in command.params:
            yield from (
                f"command {name} {flag}" for flag in (*own.opts, *own.secondary_opts) if flag[0] == "-"
            )


def _paths(value, path):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            # Every metric has the same fields, so one stands for all.
            if key not in ("rise_time", "i30", "i60") or not isinstance(value.get("peak"), dict):
                yield from _paths(item, f"{path}.{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from _paths(value[0], f"{path}[]")


def result_fields():
    scope, example = STORED / "scope.toml", examples_folder() / "scope" / "scope.toml"
    pad = skrf.Network(f=[1e6, 4e9], f_unit="Hz", s=np.array([[[0, 0.1], [0.1, 0]]] * 2))
    results = [
        scopedyn.characterise(scope, trials=100, chain=pad, chain_uncertainty="1%"),
        scopedyn.evaluate_budget(STORED / "budget.toml"),
        scopedyn.measure_records(STORED / "shot*.csv", transfer_impedance=0.2, scope=example),
        scopedyn.calibrate(STORED / "job.toml"),
        scopedyn.analyse_front_end(
            STORED / "pad.cir", STORED / "parts.csv", frequency=1e6, trials=100, target=0.02
        ),
        scopedyn.calibrate_picoammeter(STORED / "picoammeter.toml"),
        scopedyn.characterise(bandwidth="2 GHz", dc_accuracy="1 %", source="matched"),
        scopedyn.measure_records(
            examples_folder() / "burst/shots/+1kV/shot1.csv", standard="iec61000-4-4:50ohm"
        ),
        scopedyn.calibrate(STORED / "stages.toml"),
        scopedyn.compare([STORED / "certificate.json", scopedyn.calibrate(STORED / "job.toml")]),
        *(scopedyn.inspect(STORED / name) for name in ("gain.csv", "s11.s1p", "shot1.csv")),
    ]
    for result in results:
        yield from _paths(result.to_dict(), f"field {result.procedure}")
    for kind in (Comparison, Validation, Check):
        yield from (f"field {kind.__name__}.{own.name}" for own in dataclasses.fields(kind))


def surface():
    return {*python_names(), *block_attributes(), *flags(), *keys_and_standards(), *codes(), *result_fields()}


if __name__ == "__main__":
    known = set(LIST.read_text(encoding="utf-8").splitlines()) if LIST.exists() else set()
    LIST.write_text("\n".join(sorted(known | surface())) + "\n", encoding="utf-8", newline="\n")
