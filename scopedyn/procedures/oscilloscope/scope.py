"""An oscilloscope and its chain, put together from a scope file or from options."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError, located, quoted, suggestion
from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain, Reflection
from scopedyn.core.units import positive, si
from scopedyn.loaders.scope import covariance
from scopedyn.loaders.scope.options import CORRELATIONS, ScopeOptions, names_file, scope_options
from scopedyn.loaders.scope.stated import is_number
from scopedyn.loaders.text import PathLike
from scopedyn.procedures.oscilloscope.gaps import gaps_of
from scopedyn.procedures.oscilloscope.routes.certificate import from_certificate
from scopedyn.procedures.oscilloscope.routes.choice import route_key
from scopedyn.procedures.oscilloscope.routes.links import links_of
from scopedyn.procedures.oscilloscope.routes.reflections import Mismatch, input_of, levelled
from scopedyn.procedures.oscilloscope.routes.route import Known, Route
from scopedyn.propagation.correlation import Correlation, Errors
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.sensitivity import errors_of
from scopedyn.propagation.stationary import LONGEST_DELAY, Stationary


@dataclass(frozen=True, eq=False)
class Scope:
    """The bench, the errors of its calibration data by source, and where all of it came from."""

    name: str
    bench: Bench
    errors: dict[str, Errors]
    options: ScopeOptions
    origin: Origin
    route: Route = field(default_factory=Route)

    @property
    def bandwidth(self) -> float | None:
        """The stated one, or the measured one if the data reach it."""
        return self.route.family.sheet.bandwidth if self.route.family else self.bench.gain.bandwidth

    @property
    def phase(self) -> str:
        """What is known of the phase. A data sheet's bench is linear only as its family's reference."""
        return self.route.family.sheet.phase if self.route.family else self.bench.phase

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
        known = _known(options)
        given, links = input_of(options, known.bandwidth), links_of(options)
    reflection, size = (given, None) if isinstance(given, Reflection) else (None, given)
    gain, reflection, correlations = _correlated(options.correlation, levelled(known, options), reflection)
    if correlations["default"] == "stationary":
        correlations["default"] = Stationary(options.longest_delay or LONGEST_DELAY)
    if links.source != options.source:
        options = options.model_copy(update={"source": links.source})
    bench = Bench(
        gain,
        reflection,
        links.two_ports,
        known.phase,
        links.source,
        options.r_in,
        options.transfer_impedance,
        options.interpolation,
    )
    gaps = gaps_of(bench, options) if known.route.tabulated else ()
    bench = replace(bench, doubts=(*known.doubts, *gaps, *links.doubts), lacking=known.lacking)
    bench, of_mismatch = Mismatch(bench, known, size, options).added()
    parts = (part.origin for part in (gain, reflection, *links.two_ports) if part)
    name = options.name or Path(own_origin.name or gain.origin.name).name
    return Scope(
        name or f"{si(known.bandwidth, 'Hz', 3)} oscilloscope" * (not known.route.tabulated),
        bench,
        errors_of(bench, correlations),
        options,
        merged(own_origin, *parts, of_mismatch),
        known.route,
    )


def _known(options: ScopeOptions) -> Known:
    """Return what the options' route knows of the gain. The larger routes are imported only when taken."""
    key = route_key(options)
    if key == "bandwidth":
        from scopedyn.procedures.oscilloscope.routes.data_sheet import from_data_sheet

        return from_data_sheet(options)
    if key == "steps":
        from scopedyn.procedures.oscilloscope.routes.steps import from_steps

        return from_steps(options)
    return from_certificate(options)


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
            " understate. Pass it as --s11-uncertainty for the worst correlation.",
        )
    )
    return gain, replace(reflection, origin=origin), {"default": "unknown", "s11": "independent"}
