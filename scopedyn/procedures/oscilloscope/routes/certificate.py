"""The route from a table of measured gains."""

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.scope.reading import gain_of
from scopedyn.procedures.oscilloscope.routes.route import Known, Route


def from_certificate(options: ScopeOptions) -> Known:
    """Return the gain that the options name, normalised and with its uncertainty as they ask."""
    gain = gain_of(options)
    phase = options.phase or ("unknown" if gain.phase is None else "measured")
    if phase == "measured" and gain.phase is None:
        remedy = 'Add a column "phase (deg)", or choose another --phase.'
        cause = "the phase is to be read from the gain, which has none"
        raise InputError(cause, remedy, file=gain.origin.name)
    return Known(Route(), gain, phase)
