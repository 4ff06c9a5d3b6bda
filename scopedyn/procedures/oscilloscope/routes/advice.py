"""Which better input would shrink U most, and what the rule of thumb would have said."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scopedyn.procedures.oscilloscope.figures import K
from scopedyn.procedures.oscilloscope.remarks import source_name
from scopedyn.procedures.oscilloscope.result import ByMetric, Propagation
from scopedyn.procedures.oscilloscope.routes.route import BetterInput, RuleOfThumb
from scopedyn.procedures.oscilloscope.scope import Scope
from scopedyn.propagation.doubts import Probe
from scopedyn.propagation.interpolation import Spreading
from scopedyn.pulses.metrics import Measured

_RULE = 0.35
# An input is worth naming if it takes this share off some metric's U.
_WORTH = 0.02
# The certificate that a data sheet is held against: its U, and its points in units of the bandwidth.
_CERTIFICATE_DB, _CERTIFICATE_POINTS = 0.1, np.r_[1e-4, 1e-3, 1e-2, np.arange(1, 40) / 30]


def rule_of_thumb(scope: Scope, true: Measured) -> RuleOfThumb | None:
    """Return what 0.35 / bandwidth says of the pulse's edge, where only a data sheet is known."""
    if scope.route.family is None:
        return None
    own = _RULE / scope.route.family.sheet.bandwidth
    return RuleOfThumb(own, true.metrics.edge.name, 100 * (math.hypot(1, own / true.rise) - 1))


def better_inputs(scope: Scope, own: Propagation, probe: Probe) -> tuple[BetterInput, ...]:
    """Return the inputs that would shrink U, led by that which takes the largest share off the metrics."""
    totals = {name: total for name, total in own.expanded_percent.items() if total}

    def savings(better: BetterInput) -> list[float]:
        return [1 - better.expanded_percent[name] / total for name, total in totals.items()]

    worthwhile = [one for one in _candidates(scope, own, probe) if max(savings(one), default=0) >= _WORTH]
    return tuple(sorted(worthwhile, key=lambda one: -sum(savings(one))))


def _candidates(scope: Scope, own: Propagation, probe: Probe) -> Iterator[BetterInput]:
    def without(kind: str, remedy: str, parts: Sequence[ByMetric], left: float = 0.0) -> BetterInput:
        """Return U with only the share `left` of some of its standard uncertainties."""
        totals = dict(own.expanded_percent)
        for name, total in totals.items():
            if total is not None:
                gone = (1 - left**2) * sum((part[name] or 0.0) ** 2 for part in parts)
                totals[name] = math.sqrt(max(total**2 - K**2 * gone, 0.0))
        return BetterInput(kind, remedy, totals, exact=bool(left) or kind == "deviation")

    bias = [] if own.corrected else [own.deviation_percent]
    remedies: dict[str, list[str]] = {}
    for kind, unknown in own.unknowns.items():
        remedies.setdefault(unknown.remedy, []).append(kind)
    for remedy, kinds in remedies.items():
        better = without(kinds[0], remedy, [own.unknowns[kind].standard_percent for kind in kinds])
        yield _with_certificate(better, scope, probe) if "response" in kinds else better
    if scope.route.kind != "data_sheet":
        yield without("deviation", "a correction of the readings for the deviation", bias)
    yield without("phase", "the oscilloscope's phase, as recorded steps give it", [own.from_phase_percent])
    yield without("higher_frequencies", "a gain up to higher frequencies", [own.from_continuation_percent])
    for source, part in own.from_sources_percent.items():
        remedy = f"a calibration of {source_name(source)} with half the uncertainty"
        yield without(source.replace(" ", "_"), remedy, [part], left=0.5)
    if own.if_stationary_percent:
        remedy = 'correlation = "stationary", if the calibration\'s errors are so'
        yield BetterInput("correlation", remedy, own.if_stationary_percent, exact=True)


def _with_certificate(better: BetterInput, scope: Scope, probe: Probe) -> BetterInput:
    """Return U with what an ordinary certificate's own errors would add, under their worst correlation."""
    spreading = Spreading(_CERTIFICATE_POINTS * (scope.bandwidth or 1.0), probe.frequency)
    sizes = abs(spreading.to_points(probe.weights.real)).sum(axis=1)
    added = probe.metrics.named(100 * sizes * (10 ** (_CERTIFICATE_DB / 20) - 1))
    totals = {
        name: None if own is None else math.hypot(own, added[name])
        for name, own in better.expanded_percent.items()
    }
    return replace(better, remedy=f"{better.remedy} to {_CERTIFICATE_DB} dB (k = 2)", expanded_percent=totals)
