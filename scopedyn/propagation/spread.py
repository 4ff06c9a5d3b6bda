"""How far the responses that meet a data sheet spread a pulse's metrics."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.errors import InputError
from scopedyn.propagation.doubts import Doubt, Probe
from scopedyn.propagation.family import Family
from scopedyn.propagation.interpolation import Spreading

# Twice the standard uncertainty holds at least this share of the family.
HELD = 0.99
# The members that are worst to first order are evaluated exactly, where they change a metric by this much.
_EXACT_FROM, _WORST, _MOST_EXACT = 0.04, 12, 80
_UNDONE = 48


@dataclass(frozen=True, eq=False, kw_only=True)
class Spread(Doubt):
    """The response is any member of a family, where the bench has their mean gain with no phase."""

    family: Family

    def standard(self, probe: Probe) -> FloatArray:
        spreading = Spreading(self.family.frequency, probe.frequency)
        changes, logs = self.changes(probe)
        sizes, exact = abs(changes), np.zeros(len(logs), dtype=bool)
        large, nominal = np.quantile(sizes, HELD, axis=1) > _EXACT_FROM, probe.instrument.midway()
        # First order may flatter a member or wrong it, so the ranking is made anew until its top is exact.
        while exact.sum() < _MOST_EXACT:
            worst = np.unique(np.argsort(sizes[large], axis=1)[:, -_WORST:])
            if exact[worst].all():
                break
            for member in worst[~exact[worst]]:
                with suppress(InputError):
                    own = abs(probe.instead(nominal * np.exp(spreading.to_bins(logs[member]))))
                    sizes[:, member] = np.where(np.isnan(own), sizes[:, member], own)
            exact[worst] = True
        held = np.quantile(sizes, HELD, axis=1)
        if self.family.is_near(probe.pulse):
            # A recorded pulse has passed its member already, and undoing one is no mirror of applying it.
            undone = -np.clip(logs[:_UNDONE].real, -1, 1) * (self.family.mean_gain > 0.3)
            for log in undone - 1j * logs[:_UNDONE].imag:
                with suppress(InputError):
                    held = np.fmax(held, abs(probe.instead(nominal * np.exp(spreading.to_bins(log)))))
        return np.asarray(np.maximum(np.sqrt(np.mean(sizes**2, axis=1)), held / 2))

    def changes(self, probe: Probe) -> tuple[FloatArray, ComplexArray]:
        """Return each metric's first-order change for each member, and each one's ln(member / mean)."""
        spreading = Spreading(self.family.frequency, probe.frequency)
        logs = self._against_mean(probe, spreading)
        return (spreading.to_points(probe.weights) @ (np.exp(logs) - 1).T).real, logs

    def _against_mean(self, probe: Probe, spreading: Spreading) -> ComplexArray:
        """Return ln(member / mean), less the delay of the pulse's edge, which changes no metric."""
        family = self.family
        edge = spreading.to_points(abs(probe.pulse.amplitude * probe.frequency) ** 2) * family.mean_gain**2
        slopes = family.logs.imag @ (edge * family.frequency) / (edge @ family.frequency**2)
        return np.asarray(family.logs - np.log(family.mean_gain) - 1j * np.outer(slopes, family.frequency))
