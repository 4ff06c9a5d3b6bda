"""What a table of gain points leaves unknown."""

from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.propagation.doubts import Doubt, Scale
from scopedyn.propagation.instrument import Bench


def gaps_of(bench: Bench, options: ScopeOptions) -> tuple[Doubt, ...]:
    """Return the unknowns of a bench whose gain is a table of measured points."""
    if not bench.gain.relative or options.dc_accuracy is None:
        return ()
    remedy = "a gain that is calibrated absolutely"
    return (Scale(kind="dc_accuracy", label="DC accuracy", remedy=remedy, limit=options.dc_accuracy),)
