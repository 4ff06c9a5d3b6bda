"""Uncertainty of ESD pulse measurements from an oscilloscope's calibration data.

The names in `__all__` and the module `strategies` are the whole public API, described in docs/api.md.
Each is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from scopedyn.core.version import __version__

if TYPE_CHECKING:
    from scopedyn import strategies as strategies
    from scopedyn.blocks.bounds import gain_envelope, impedance_envelope
    from scopedyn.blocks.filtering import propagate
    from scopedyn.blocks.fits import fit_butterworth, fit_iir, fit_yule_walker
    from scopedyn.core.errors import InputError
    from scopedyn.core.response import Gain, Reflection
    from scopedyn.core.result import Result
    from scopedyn.core.waveform import Waveform
    from scopedyn.fitting.yule_walker import yule_walker
    from scopedyn.loaders.scope.reading import read_gain, read_reflection
    from scopedyn.loaders.waveforms import read_waveforms
    from scopedyn.procedures.budget import evaluate_budget
    from scopedyn.procedures.front_end.analysis import analyse_front_end
    from scopedyn.procedures.generator.calibration import calibrate
    from scopedyn.procedures.inspection import inspect
    from scopedyn.procedures.oscilloscope.characterisation import characterise, compare
    from scopedyn.procedures.picoammeter.calibration import calibrate_picoammeter
    from scopedyn.procedures.recordings.measurement import measure_records
    from scopedyn.pulses.current import iec_current
    from scopedyn.reports.files import copy_examples
    from scopedyn.uncertainty.budget import Budget
    from scopedyn.uncertainty.rows import type_a, type_b
    from scopedyn.validation.run import validate

__all__ = [
    "Budget",
    "Gain",
    "InputError",
    "Reflection",
    "Result",
    "Waveform",
    "__version__",
    "analyse_front_end",
    "calibrate",
    "calibrate_picoammeter",
    "characterise",
    "compare",
    "copy_examples",
    "evaluate_budget",
    "fit_butterworth",
    "fit_iir",
    "fit_yule_walker",
    "gain_envelope",
    "iec_current",
    "impedance_envelope",
    "inspect",
    "measure_records",
    "propagate",
    "read_gain",
    "read_reflection",
    "read_waveforms",
    "type_a",
    "type_b",
    "validate",
    "yule_walker",
]

_HOMES = {
    "Budget": "uncertainty.budget",
    "Gain": "core.response",
    "InputError": "core.errors",
    "Reflection": "core.response",
    "Result": "core.result",
    "Waveform": "core.waveform",
    "analyse_front_end": "procedures.front_end.analysis",
    "calibrate": "procedures.generator.calibration",
    "calibrate_picoammeter": "procedures.picoammeter.calibration",
    "characterise": "procedures.oscilloscope.characterisation",
    "compare": "procedures.oscilloscope.characterisation",
    "copy_examples": "reports.files",
    "evaluate_budget": "procedures.budget",
    "fit_butterworth": "blocks.fits",
    "fit_iir": "blocks.fits",
    "fit_yule_walker": "blocks.fits",
    "gain_envelope": "blocks.bounds",
    "iec_current": "pulses.current",
    "impedance_envelope": "blocks.bounds",
    "inspect": "procedures.inspection",
    "measure_records": "procedures.recordings.measurement",
    "propagate": "blocks.filtering",
    "read_gain": "loaders.scope.reading",
    "read_reflection": "loaders.scope.reading",
    "read_waveforms": "loaders.waveforms",
    "type_a": "uncertainty.rows",
    "type_b": "uncertainty.rows",
    "validate": "validation.run",
    "yule_walker": "fitting.yule_walker",
}


def __getattr__(name: str) -> object:
    # It is not in `__all__`, so that `from scopedyn import *` works without hypothesis.
    if name == "strategies":
        return import_module("scopedyn.strategies")
    if name not in _HOMES:
        raise AttributeError(f"module 'scopedyn' has no attribute {name!r}")
    return getattr(import_module(f"scopedyn.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
