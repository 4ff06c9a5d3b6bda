"""What a correction for an oscilloscope rests on, and what it lacks."""

from scopedyn.core.remarks import READING, Remark
from scopedyn.procedures.oscilloscope import remarks, warnings
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.procedures.oscilloscope.stimulus import ideal
from scopedyn.propagation.sensitivity import unstated
from scopedyn.pulses.standard import Standard


def correction_assumptions(scope: Scope) -> list[Remark]:
    bench = scope.bench
    midway = "midway between minimum and linear, with a rectangular distribution between them"
    phase = Remark(
        "phase",
        f"The correction takes the phase as {midway if bench.phase == 'unknown' else bench.phase}, and a"
        f" {bench.source} source. Beyond the data the gain keeps its final slope.",
    )
    return [
        Remark(
            "correction",
            f"The correction divides by the response of {scope.name}, and gives way where the gain has sunk"
            " towards the record's noise. The bias that this leaves is estimated, and counts as an"
            " uncertainty.",
        ),
        *[phase] * scope.route.tabulated,
        *(own for own in scope.origin.notes if own.code != READING),
        *remarks.correlations(scope),
    ]


def correction_warnings(scope: Scope, standard: Standard) -> list[Remark]:
    """Return what the correction's uncertainty lacks, and what makes the data unfit for a correction."""
    lacking = " and ".join(unstated(scope.bench, scope.errors))
    incomplete = Remark("incomplete", f"The correction's uncertainty is incomplete: it lacks {lacking}.")
    unfit = warnings.of_data(scope, ideal(scope, standard).pulse, standard) if standard.pulse else ()
    return [*[incomplete] * bool(lacking), *unfit]
