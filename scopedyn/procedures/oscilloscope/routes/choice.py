"""Which route the options ask for, and the options that contradict each other."""

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.options import ScopeOptions, names_file
from scopedyn.procedures.oscilloscope.routes.route import is_terminated

_OF_GAIN = (
    "gain_uncertainty",
    "gain_k",
    "gain_column",
    "gain_unit",
    "reference_frequency",
    "phase_uncertainty",
)
# Options that mean nothing without one of some others. Ignoring them would hide a slip.
_NEEDS = {
    **dict.fromkeys(_OF_GAIN, ("gain",)),
    **{key: ("steps",) for key in ScopeOptions.model_fields if key.startswith("step_")},
    "response": ("bandwidth", "rise_time"),
    "s11_uncertainty": ("s11", "vswr"),
    "s11_unit": ("s11", "vswr", "source_vswr"),
    "port": ("s11", "vswr"),
    "chain_uncertainty": ("chain",),
    "transfer_impedance": ("chain",),
    "channel": ("pulse", "steps"),
}


def _flag(key: str) -> str:
    return f"--{key.replace('_', '-')}"


def route_key(options: ScopeOptions) -> str:
    """Return the key that states the gain: "bandwidth", "gain" or "steps"."""
    given = {
        key for key, value in options if value is not None and not (isinstance(value, tuple) and not value)
    }
    stated = [key for key in ("gain", "steps", "bandwidth", "rise_time") if key in given]
    if not stated:
        raise InputError(
            "no gain data are given",
            "Pass --bandwidth from a data sheet, --gain FILE from a certificate, or --steps FILES of a fast"
            " pulser; or a scope file with such a key.",
        )
    route, *others = stated
    if others and route != "bandwidth":
        remedy = "Keep one. To see them side by side, give each a scope file and run scopedyn compare."
        if route == "steps" and others == ["rise_time"]:
            remedy = "The pulser's rise time is step_rise_time."
        raise InputError(f"{route} and {others[0]} both state the gain", remedy, key=_flag(others[0]))
    for key, needed in _NEEDS.items():
        if key in given and given.isdisjoint(needed):
            remedy = f"Add {' or '.join(map(_flag, needed))}, or leave it out."
            raise InputError(f"{key} is given without {needed[0]}", remedy, key=_flag(key))
    _refuse_of_input(options, given)
    if route != "gain":
        _refuse_without_table(options, route)
    return "bandwidth" if route == "rise_time" else route


def _refuse_of_input(options: ScopeOptions, given: set[str]) -> None:
    if {"s11", "vswr"} <= given:
        raise InputError("s11 and vswr both state the input's reflection", "Keep one.", key="--vswr")
    if isinstance(options.vswr, float) and "s11_uncertainty" in given:
        cause = "s11_uncertainty is given with a vswr that is a limit, and so has none"
        raise InputError(cause, "Leave it out.", key="--s11-uncertainty")
    for key in sorted({"vswr", "source_vswr"} & given) if not is_terminated(options) else ():
        cause = f"{key} is given with an r_in that does not terminate a 50 Ω line"
        raise InputError(cause, "Leave it out, or state the terminator as r_in.", key=_flag(key))


def _refuse_without_table(options: ScopeOptions, route: str) -> None:
    if options.gain_against == "terminal" and is_terminated(options):
        cause = f'gain_against = "terminal" contradicts {route}, which is against the incident wave'
        raise InputError(cause, "Leave it out.", key="--gain-against")
    if options.trials is not None:
        cause = f"trials draw the errors of a table of gains, and {route} gives none"
        raise InputError(cause, "Leave trials out.", key="--trials")
    if names_file(options.correlation) and options.s11 is None:
        cause = f"a covariance file is that of a table of gains or of S11, and {route} gives none"
        raise InputError(cause, "Leave it out.", key="--correlation")
