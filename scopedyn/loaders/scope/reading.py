"""Calibration data with all that a user states of them. The options are those of `characterise`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from scopedyn.core.errors import InputError, choice, located
from scopedyn.core.origin import merged
from scopedyn.core.response import Gain, Reflection, ReflectionMagnitude
from scopedyn.core.units import quantity
from scopedyn.loaders.scope import covariance
from scopedyn.loaders.scope.gain import load_gain, normalised
from scopedyn.loaders.scope.networks import REPLACED, load_any_reflection, without_phase
from scopedyn.loaders.scope.stated import is_number, stated_uncertainty
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.loaders.text import PathLike

if TYPE_CHECKING:
    from scopedyn.loaders.scope.options import ScopeOptions

Uncertainty = float | PathLike


def read_gain(
    path: PathLike | Any,
    *,
    uncertainty: Uncertainty | None = None,
    phase_uncertainty: Uncertainty | None = None,
    k: float | None = None,
    column: str | None = None,
    unit: Literal["linear", "dB", "%"] | str | None = None,
    frequency_unit: str | None = None,
    reference_frequency: float | str | None = None,
    against: Literal["terminal", "incident"] | str | None = None,
    setting: str | None = None,
    sheet: str | None = None,
) -> Gain:
    """Read a gain: a table, a digital calibration certificate, or a two-port file's or `Network`'s S21.

    `uncertainty` is a number, a text such as "0.2 dB k=2", or a file of bands or of a covariance, and takes
    the place of the table's own. `k` is the coverage factor. `column`, `unit` and `frequency_unit` say what
    the headings do not. `setting` picks one of several channels or ranges, and `sheet` a workbook's sheet.
    The gain is divided by its value at `reference_frequency`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gain.csv")
    ...     _ = path.write_text("f (GHz),gain (dB)\\n0.01,0\\n1,-1\\n2,-3\\n3,-20\\n")
    ...     gain = read_gain(path, uncertainty="2 % k=2")
    >>> gain.magnitude.round(3).tolist(), gain.uncertainty.round(4).tolist()
    ([1.0, 0.891, 0.708, 0.1], [0.01, 0.0089, 0.0071, 0.001])
    """
    gain = load_gain(path, Layout(frequency_unit, column, unit, k, sheet, setting))
    if reference_frequency is not None:
        gain = normalised(gain, quantity(reference_frequency, "Hz"))
    if against:
        incident = choice(against, ("terminal", "incident"), "reference of the gain") == "incident"
        gain = replace(gain, incident=incident)
    if uncertainty is not None:
        gain = _with_uncertainty(gain, uncertainty, k)
    top = gain.magnitude.argmax()
    if gain.uncertainty is not None and gain.uncertainty[top] >= 0.9 * gain.magnitude[top]:
        cause = f"the uncertainty {gain.uncertainty[top]:.3g} is as large as the gain itself"
        raise InputError(cause, 'If it is in percent or dB, say so: "2%".', file=gain.origin.name)
    if phase_uncertainty is None:
        return gain
    with located(key="--phase-uncertainty"):
        stated = stated_uncertainty(phase_uncertainty, k)
        radians = stated.radians(gain.frequency)
    return replace(gain, phase_uncertainty=radians, origin=merged(gain.origin, stated.described("the phase")))


def _with_uncertainty(gain: Gain, written: Any, k: float | None) -> Gain:
    if not is_number(written) and covariance.is_matrix(written):
        return covariance.with_matrix(gain, written)
    with located(key="--gain-uncertainty"):
        stated = stated_uncertainty(written, k)
        standard = stated.standard(gain.frequency, gain.magnitude)
    origin = gain.origin if gain.uncertainty is None else gain.origin.warning(REPLACED)
    return replace(gain, uncertainty=standard, origin=merged(origin, stated.described("the gain")))


def read_reflection(
    path: PathLike | Any,
    *,
    uncertainty: Uncertainty | None = None,
    k: float | None = None,
    port: int | None = None,
    unit: Literal["linear", "dB"] | str | None = None,
    frequency_unit: str | None = None,
    setting: str | None = None,
    sheet: str | None = None,
) -> Reflection:
    """Read S11 with its phase: a Touchstone file, an analyser's CSV, or a scikit-rf `Network`.

    `uncertainty` is that of the real part and of the imaginary part: a number, a text such as "0.01 k=2", or
    a file of bands or of covariances. `port` counts from 1. The other options are those of `read_gain`.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "input.s1p")
    ...     _ = path.write_text("# MHz S RI R 50\\n1 0.2 0\\n1000 0 0.1\\n")
    ...     reflection = read_reflection(path, uncertainty=0.005)
    >>> reflection.input_impedance.round(1).tolist()
    [(75+0j), (49+9.9j)]
    """
    layout = Layout(frequency_unit, None, unit, k, sheet, setting)
    reflection = read_any_reflection(path, layout, port=port, uncertainty=uncertainty)
    if isinstance(reflection, ReflectionMagnitude):
        raise without_phase(reflection)
    return reflection


def read_any_reflection(
    source: Any, layout: Layout, *, port: int | None = None, uncertainty: Any = None
) -> Reflection | ReflectionMagnitude:
    """Read a reflection with or without its phase, and give it the `uncertainty` that an option states."""
    reflection = load_any_reflection(source, port, layout)
    if uncertainty is None:
        return reflection
    has_phase = isinstance(reflection, Reflection)
    if (
        isinstance(reflection, Reflection)
        and not is_number(uncertainty)
        and covariance.is_reflection_table(uncertainty)
    ):
        return covariance.with_covariance(reflection, uncertainty)
    size = np.abs(reflection.s11) if isinstance(reflection, Reflection) else reflection.magnitude
    with located(key="--s11-uncertainty"):
        stated = stated_uncertainty(uncertainty, layout.k)
        standard = stated.standard(reflection.frequency, size)
        if standard.max() >= 0.5:
            cause = f"a standard uncertainty of {standard.max():.3g} leaves S11 unknown"
            raise InputError(cause, 'Give it as a linear value, such as 0.005, or name its unit: "0.5 dB".')
    if isinstance(reflection, Reflection) and reflection.covariance is not None:
        reflection = replace(reflection, covariance=None, uncertainty=reflection.largest_uncertainty)
    origin = reflection.origin if reflection.uncertainty is None else reflection.origin.warning(REPLACED)
    origin = merged(origin, stated.described("S11" if has_phase else "|S11|"))
    return replace(reflection, uncertainty=standard, origin=origin)


def gain_of(options: "ScopeOptions") -> Gain:
    """Return the gain that a scope file's options name."""
    return read_gain(
        options.gain,
        uncertainty=options.gain_uncertainty,
        phase_uncertainty=options.phase_uncertainty,
        k=options.gain_k,
        column=options.gain_column,
        unit=options.gain_unit,
        frequency_unit=options.frequency_unit,
        reference_frequency=options.reference_frequency,
        against=options.gain_against,
        setting=options.setting,
        sheet=options.sheet,
    )
