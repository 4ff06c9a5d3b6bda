"""The route from a table of measured gains."""

from scopedyn.core.errors import InputError
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.scope.reading import read_gain
from scopedyn.procedures.oscilloscope.routes.route import Known, Route


def from_certificate(options: ScopeOptions) -> Known:
    """Return the gain that the options name, normalised and with its uncertainty as they ask."""
    gain = read_gain(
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
    phase = options.phase or ("unknown" if gain.phase is None else "measured")
    if phase == "measured" and gain.phase is None:
        remedy = 'Add a column "phase (deg)", or choose another --phase.'
        cause = "the phase is to be read from the gain, which has none"
        raise InputError(cause, remedy, file=gain.origin.name)
    return Known(Route(), gain, phase)
