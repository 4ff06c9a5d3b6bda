"""An oscilloscope and its chain, put together from a scope file or from options."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from scopedyn.core.errors import InputError, located, quoted, suggestion
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain, Reflection, TwoPort
from scopedyn.core.units import positive, si
from scopedyn.loaders.scope import covariance
from scopedyn.loaders.scope.gain import GainLayout, load_gain, normalised
from scopedyn.loaders.scope.networks import load_reflection, load_two_port
from scopedyn.loaders.scope.options import CORRELATIONS, ScopeOptions, names_file, scope_options
from scopedyn.loaders.scope.stated import is_number, stated_uncertainty
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.oscilloscope.gaps import gaps_of
from scopedyn.procedures.oscilloscope.routes.route import Route
from scopedyn.propagation.correlation import Correlation, Errors
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.sensitivity import errors_of
from scopedyn.propagation.stationary import LONGEST_DELAY, Stationary

# Options that mean nothing without another one. Ignoring them would hide a slip.
_NEEDS = {
    "s11_uncertainty": "s11",
    "port": "s11",
    "chain_uncertainty": "chain",
    "transfer_impedance": "chain",
    "channel": "pulse",
}


@dataclass(frozen=True, eq=False)
class Scope:
    """The bench, the errors of its calibration data by source, and where all of it came from."""

    name: str
    bench: Bench
    errors: dict[str, Errors]
    options: ScopeOptions
    origin: Origin
    route: Route = field(default_factory=Route)

    def agreed_impedance(self, given: float | None) -> float | None:
        """Return the transfer impedance. A scope file that states one has its chain referred to it."""
        own = self.bench.transfer_impedance
        if given and own and abs(given / own - 1) > 1e-6:
            cause = f"the transfer impedance is {si(own, 'ohm')} here, but {si(given, 'ohm')} was given"
            raise InputError(cause, "Use the same value in both places.", file=self.origin.name)
        return given or own


def load_scope(path: PathLike | None = None, **overrides: Any) -> Scope:
    """Read a scope file and the data that it names. `overrides` take the place of its keys."""
    options, own_origin = scope_options(path, overrides)
    with located(own_origin.name):
        _refuse_gaps(options)
    gain = gain_of(options)
    reflection = None if options.s11 is None else _reflection(options)
    links = _links(options)
    gain, reflection, correlations = _correlated(options.correlation, gain, reflection)
    if correlations["default"] == "stationary":
        correlations["default"] = Stationary(options.longest_delay or LONGEST_DELAY)
    phase = options.phase or ("unknown" if gain.phase is None else "measured")
    if phase == "measured" and gain.phase is None:
        remedy = 'Add a column "phase (deg)", or choose another --phase.'
        raise InputError(
            "the phase is to be read from the gain, which has none", remedy, file=gain.origin.name
        )
    bench = Bench(
        gain,
        reflection,
        links,
        phase,
        options.source,
        options.r_in,
        options.transfer_impedance,
        options.interpolation,
    )
    bench = replace(bench, doubts=gaps_of(bench, options))
    origin = merged(own_origin, *(part.origin for part in (gain, reflection, *links) if part))
    name = options.name or Path(own_origin.name or gain.origin.name).name
    return Scope(name, bench, errors_of(bench, correlations), options, origin)


def _refuse_gaps(options: ScopeOptions) -> None:
    if options.gain is None:
        raise InputError("no gain data are given", "Pass --gain FILE, or a scope file with a key gain.")
    for key, needed in _NEEDS.items():
        value = getattr(options, needed)
        if getattr(options, key) is not None and (value is None or (needed == "chain" and not len(value))):
            raise InputError(f"{key} is given without {needed}", f"Add --{needed}, or leave it out.")


def gain_of(options: ScopeOptions) -> Gain:
    """Return the gain that the options name, normalised and with its uncertainty as they ask."""
    layout = GainLayout(
        options.frequency_unit, options.gain_column, options.gain_unit, options.gain_k, options.sheet
    )
    gain, written = load_gain(options.gain, layout), options.gain_uncertainty
    if options.reference_frequency is not None:
        gain = normalised(gain, options.reference_frequency)
    if options.gain_against:
        gain = replace(gain, incident=options.gain_against == "incident")
    if written is not None and not is_number(written) and covariance.is_matrix(written):
        gain = covariance.with_matrix(gain, written)
    elif written is not None:
        with located(key="--gain-uncertainty"):
            stated = stated_uncertainty(written, options.gain_k)
            standard = stated.standard(gain.frequency, gain.magnitude)
        origin = gain.origin
        if gain.uncertainty is not None:
            origin = origin.warning(
                Remark(
                    "uncertainty_replaced", "its own uncertainty was replaced by the one given as an option."
                )
            )
        gain = replace(gain, uncertainty=standard, origin=merged(origin, stated.described("the gain")))
    top = gain.magnitude.argmax()
    if gain.uncertainty is not None and gain.uncertainty[top] >= 0.9 * gain.magnitude[top]:
        cause = f"the uncertainty {gain.uncertainty[top]:.3g} is as large as the gain itself"
        raise InputError(cause, 'If it is in percent or dB, say so: "2%".', file=gain.origin.name)
    if options.phase_uncertainty is not None:
        with located(key="--phase-uncertainty"):
            stated = stated_uncertainty(options.phase_uncertainty, options.gain_k)
            radians = stated.radians(gain.frequency)
        gain = replace(
            gain, phase_uncertainty=radians, origin=merged(gain.origin, stated.described("the phase"))
        )
    return gain


def _reflection(options: ScopeOptions) -> Reflection:
    reflection, written = load_reflection(options.s11, options.port), options.s11_uncertainty
    if written is None:
        return reflection
    if not is_number(written) and covariance.is_reflection_table(written):
        return covariance.with_covariance(reflection, written)
    with located(key="--s11-uncertainty"):
        stated = stated_uncertainty(written, options.s11_k)
        standard = stated.standard(reflection.frequency, np.abs(reflection.s11))
        if standard.max() >= 0.5:
            cause = f"a standard uncertainty of {standard.max():.3g} leaves S11 unknown"
            raise InputError(cause, 'Give it as a linear value, such as 0.005, or name its unit: "0.5 dB".')
    origin = reflection.origin
    if reflection.covariance is not None:
        origin = origin.warning(
            Remark(
                "uncertainty_replaced",
                "its own covariance was replaced by the uncertainty given as an option.",
            )
        )
    return replace(
        reflection, uncertainty=standard, covariance=None, origin=merged(origin, stated.described("S11"))
    )


def _links(options: ScopeOptions) -> tuple[TwoPort, ...]:
    written = options.chain_uncertainty
    with located(key="--chain-uncertainty"):
        stated = None if written is None else stated_uncertainty(written, options.chain_k)
    return tuple(load_two_port(link, stated) for link in options.chain)


def _correlated(
    written: Any, gain: Gain, reflection: Reflection | None
) -> tuple[Gain, Reflection | None, dict[str, Correlation]]:
    """Return the data with a covariance file applied, and the correlation of whatever it does not cover."""
    if is_number(written):
        with located(key="--correlation"):
            length = positive(written, "Hz", "a correlation length")
            if length < 1e3:
                cause = f"{quoted(written)} is no correlation length, which is a span of frequency"
                raise InputError(
                    cause, 'Give one such as "500 MHz", or stationary, full, independent or unknown.'
                )
        return gain, reflection, {"default": length}
    if not names_file(written):
        return gain, reflection, {"default": str(written).strip().casefold()}
    if not Path(written).suffix and not Path(written).exists():
        word = Path(written).name
        raise InputError(
            f"{quoted(word)} is no correlation or file", suggestion(word, CORRELATIONS), key="--correlation"
        )
    if not covariance.is_reflection_table(written):
        return covariance.with_matrix(gain, written), reflection, {"default": "unknown"}
    if reflection is None:
        raise InputError("this is a covariance of S11, but no S11 is given", "Add --s11.", file=str(written))
    reflection = covariance.with_covariance(reflection, written)
    origin = reflection.origin.warning(
        Remark(
            "assumed_independent",
            "its covariance file links no two frequencies, so they count as independent, which may"
            " understate."
            " Pass it as --s11-uncertainty for the bound.",
        )
    )
    return gain, replace(reflection, origin=origin), {"default": "unknown", "s11": "independent"}
