"""Characterise an oscilloscope: from S11 and gain to its share of an ESD measurement's uncertainty."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from scopedyn.core.errors import InputError
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain, Reflection, ReflectionMagnitude
from scopedyn.core.result import Result
from scopedyn.core.waveform import Waveform
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.oscilloscope.evaluation import characterised
from scopedyn.procedures.oscilloscope.result import Characterisation, Comparison
from scopedyn.procedures.oscilloscope.scope import load_scope
from scopedyn.procedures.oscilloscope.stimulus import stimulus_of
from scopedyn.uncertainty.montecarlo import Progress

if TYPE_CHECKING:
    from skrf import Network

    from scopedyn.procedures.history import History

# A number in SI units, or a text with its unit, such as "4 kV".
Quantity = float | str
# Such a quantity, a word, or a file.
Stated = float | PathLike
Phase = Literal["minimum", "linear", "measured", "unknown"] | str
Source = Literal["current", "matched"] | str


def characterise(
    scope: PathLike | None = None,
    *,
    name: str | None = None,
    gain: "PathLike | Gain | Network | None" = None,
    gain_uncertainty: Stated | None = None,
    gain_k: Quantity | None = None,
    gain_column: str | int | None = None,
    gain_unit: str | None = None,
    gain_against: Literal["terminal", "incident"] | None = None,
    frequency_unit: str | None = None,
    reference_frequency: Quantity | None = None,
    setting: str | None = None,
    sheet: str | None = None,
    phase: Phase | None = None,
    phase_uncertainty: Stated | None = None,
    dc_accuracy: Quantity | None = None,
    flatness: Quantity | None = None,
    bandwidth: Quantity | None = None,
    rise_time: Quantity | None = None,
    response: Literal["unknown", "gaussian", "flat"] | None = None,
    steps: PathLike | Waveform | Sequence[PathLike | Waveform] | None = None,
    step_amplitude: Quantity | None = None,
    step_amplitude_uncertainty: Quantity | None = None,
    step_rise_time: Quantity | None = None,
    step_rise_time_uncertainty: Quantity | None = None,
    step_flatness: Quantity | None = None,
    s11: "PathLike | Reflection | Network | None" = None,
    s11_uncertainty: Stated | None = None,
    s11_k: Quantity | None = None,
    s11_unit: Literal["dB", "linear", "VSWR"] | None = None,
    port: int | None = None,
    r_in: Quantity | None = None,
    r_in_tolerance: Quantity | None = None,
    vswr: Stated | ReflectionMagnitude | None = None,
    source: Source | None = None,
    source_vswr: Stated | None = None,
    chain: "PathLike | Network | Sequence[PathLike | Network] | None" = None,
    chain_uncertainty: Stated | None = None,
    chain_k: Quantity | None = None,
    transfer_impedance: Quantity | None = None,
    standard: PathLike | None = None,
    voltage: Quantity | None = None,
    pulse: PathLike | Waveform | None = None,
    channel: str | int | None = None,
    correlation: Stated | None = None,
    longest_delay: Quantity | None = None,
    gaps: bool | None = None,
    corrected: bool | None = None,
    trials: int | str | None = None,
    seed: int | None = None,
    sample_rate: Quantity | None = None,
    bits: Quantity | None = None,
    range_used: Quantity | None = None,
    interpolation: Literal["pchip", "linear", "cubic"] | None = None,
    order: int | None = None,
    butterworth_cutoff: Quantity | None = None,
    butterworth_gain: Quantity | None = None,
    grid_rate: Quantity | None = None,
    window: Quantity | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Characterisation:
    """Return how an oscilloscope changes a pulse's metrics, and how uncertain that is.

    `scope` is a scope file. Each keyword is one of its keys, and overrules it; docs/oscilloscope.md describes
    them. `options` takes them in another letter case. `progress(done, total)` follows the trials.
    """
    loaded = load_scope(scope, **_given(locals()))
    return characterised(loaded, stimulus_of(loaded), progress)


def _given(arguments: Mapping[str, Any]) -> dict[str, Any]:
    named = {
        key: own for key, own in arguments.items() if key in ScopeOptions.model_fields and own is not None
    }
    return named | dict(arguments["options"])


def compare(
    scopes: Sequence[PathLike | Result],
    *,
    phase: Phase | None = None,
    source: Source | None = None,
    standard: PathLike | None = None,
    voltage: Quantity | None = None,
    pulse: PathLike | Waveform | None = None,
    channel: str | int | None = None,
    correlation: Stated | None = None,
    corrected: bool | None = None,
    **options: Any,
) -> "Comparison | History":
    """Characterise several scope files with the same options, to be shown side by side.

    `options` takes any other keyword of `characterise`. Given the results of `calibrate` for one generator,
    or their result.json files, return its history instead.
    """
    options = _given(locals())
    from scopedyn.procedures import history

    if history.is_wanted(scopes):
        return history.history_of(scopes, options)
    if isinstance(scopes, str | os.PathLike) or not 2 <= len(scopes) <= 24:
        raise InputError("a comparison takes from 2 to 24 scope files", "List them one after the other.")
    results = tuple(characterise(scope, **options) for scope in scopes if not isinstance(scope, Result))
    shared = set.intersection(*(set(result.assumptions) for result in results))
    said = merged(
        *(
            Origin(
                result.inputs,
                tuple(text if text in shared else text.headed(result.name) for text in result.assumptions),
                tuple(text.headed(result.name) for text in result.warnings),
            )
            for result in results
        )
    )
    unlike = [
        Remark(
            "unlike_scopes", f"The scopes differ in {key}, so their figures do not compare like with like."
        )
        for key in ("standard", "pulse", "source", "correlation", "corrected")
        if len(
            {
                str(result.settings[key])
                for result in results
                if key != "correlation" or result.propagation.correlation
            }
        )
        > 1
    ]
    return Comparison(
        scopes=results, inputs=said.files, assumptions=said.notes, warnings=(*unlike, *said.warnings)
    )
