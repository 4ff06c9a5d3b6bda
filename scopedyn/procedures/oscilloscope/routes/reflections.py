"""The input's mismatch, where its phase or all of it is known only by limits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scopedyn.core.origin import Origin, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM, Gain, Reflection, ReflectionMagnitude, reflection_of
from scopedyn.core.units import si
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.scope.reading import read_any_reflection
from scopedyn.loaders.scope.sweeps import Layout
from scopedyn.procedures.oscilloscope.routes.route import Known, is_terminated
from scopedyn.propagation import mismatch
from scopedyn.propagation.doubts import Doubt
from scopedyn.propagation.instrument import Bench
from scopedyn.propagation.stationary import LONGEST_DELAY

_MEASURED = "S11 with its phase, from a network analyser"
_MATCHED = 'an attenuator at the input, stated as source = "matched"'


def input_of(options: ScopeOptions, bandwidth: float) -> Reflection | ReflectionMagnitude | None:
    """Return what `s11` or `vswr` states of the input."""
    given = options.vswr if options.s11 is None else options.s11
    if options.s11 is None and isinstance(given, float):
        return _limit(given, bandwidth)
    if given is None:
        return None
    return read_any_reflection(
        given, _layout(options), port=options.port, uncertainty=options.s11_uncertainty
    )


def _layout(options: ScopeOptions) -> Layout:
    return Layout(options.frequency_unit, None, options.s11_unit, options.s11_k, None, options.setting)


def _limit(vswr: float, top: float) -> ReflectionMagnitude:
    return ReflectionMagnitude(np.array([top]), np.array([(vswr - 1) / (vswr + 1)]), limit=True)


def rests_on_dc(known: Known, options: ScopeOptions) -> bool:
    """Return whether a gain takes its level from a DC accuracy, which is stated at the terminal."""
    return known.route.kind == "data_sheet" or (known.gain.relative and options.dc_accuracy is not None)


def levelled(known: Known, options: ScopeOptions) -> Gain:
    """Return the gain, with the nominal resistance's 1 + S11 put into it where it should hold that."""
    gain, factor = known.gain, 2 * options.r_in / (options.r_in + SYSTEM_OHM)
    if not (gain.incident and rests_on_dc(known, options)):
        return gain
    uncertainty = None if gain.uncertainty is None else factor * gain.uncertainty
    return replace(gain, magnitude=factor * gain.magnitude, uncertainty=uncertainty)


@dataclass(frozen=True, eq=False)
class Mismatch:
    """What a bench's own S11 leaves out. `size` is a reflection that was given without phase."""

    bench: Bench
    known: Known
    size: ReflectionMagnitude | None
    options: ScopeOptions

    def added(self) -> tuple[Bench, Origin]:
        """Return the bench with these unknowns and with what it lacks, and what was assumed."""
        source = self._source()
        said = Origin(notes=tuple(self._assumptions(source)), warnings=tuple(self._warnings()))
        origins = [own.origin for own in (self.size, source) if own]
        bench = replace(
            self.bench,
            doubts=(*self.bench.doubts, *self._doubts(source)),
            lacking=(*self.bench.lacking, *self._lacking(source)),
        )
        return bench, merged(*origins, said)

    @cached_property
    def _returns(self) -> bool:
        """Whether the source is known to send the input's reflection back."""
        bench = self.bench
        return bool(bench.source == "current" or any(link.s[:, 1, 1].any() for link in bench.links))

    @property
    def _reflects(self) -> bool:
        """Whether S11 acts on the pulse beyond what the gain holds."""
        return self._returns or not self.bench.gain.incident

    @property
    def _paths(self) -> tuple[bool, bool]:
        """Whether the resistance is unknown to the voltage at the terminal, and to the wave that returns."""
        unmeasured = self.bench.reflection is None
        voltage = rests_on_dc(self.known, self.options) if self.bench.gain.incident else unmeasured
        return voltage, unmeasured and self._returns

    @cached_property
    def _tolerance(self) -> float | None:
        """The resistance's relative limit: as stated, or as the lowest measured reflection bounds it."""
        table, stated, reflection = self.size, self.options.r_in_tolerance, self.bench.reflection
        if stated is not None:
            return stated
        if reflection:
            size, spread = (
                abs(reflection_of(reflection.input_impedance, self.bench.r_in)),
                reflection.largest_uncertainty,
            )
        elif table and not table.limit:
            size, spread = table.magnitude, table.uncertainty
        else:
            return None
        most = min(float(size[0] + (0 if spread is None else 2 * spread[0])), 0.9)
        return 2 * most / (1 - most)

    def _source(self) -> ReflectionMagnitude | None:
        given = self.options.source_vswr
        if given is None or isinstance(given, float):
            return None if given is None else _limit(given, self.known.bandwidth)
        source = read_any_reflection(given, _layout(self.options))
        if isinstance(source, Reflection):
            return ReflectionMagnitude(source.frequency, np.abs(source.s11), origin=source.origin)
        return source

    def _doubts(self, source: ReflectionMagnitude | None) -> Iterator[Doubt]:
        bench, size, tolerance = self.bench, self.size, self._tolerance
        current = bench.source == "current" and not bench.links
        if size and self._reflects:
            yield mismatch.Reflects(
                kind="mismatch",
                label="the input's reflection, of unknown phase",
                remedy=_MATCHED if current and bench.gain.incident else _MEASURED,
                distribution="rectangular" if size.limit else "u-shaped",
                stands_for=("s11",),
                reflection=size,
                longest=mismatch.PERIODS / self.known.bandwidth,
            )
        if tolerance is not None and any(self._paths):
            yield mismatch.Resistance(
                kind="resistance",
                label="the input resistance's tolerance",
                remedy="the input resistance as measured at DC (r_in)",
                limit=tolerance,
                voltage=self._paths[0],
                source=self._paths[1],
            )
        if source:
            yield mismatch.Bounces(
                kind="source_mismatch",
                label="reflections between the attenuator and the input",
                remedy="an attenuator with a better match",
                distribution="u-shaped",
                source=source,
                input=size,
                at_dc=(tolerance or 0.0) / 2,
                longest=self.options.longest_delay or LONGEST_DELAY,
            )

    def _lacking(self, source: ReflectionMagnitude | None) -> Iterator[str]:
        if self.size and self._reflects and self._tolerance is None:
            yield "the input resistance's tolerance (r_in_tolerance)"
        if source and not self._reflects and not (self.size or self.bench.reflection):
            yield "the input's reflection (vswr), which source_vswr acts on"

    def _assumptions(self, source: ReflectionMagnitude | None) -> Iterator[Remark]:
        size, options = self.size, self.options
        if not is_terminated(options):
            if not self.bench.reflection:
                yield Remark(
                    "mismatch",
                    f"The input of {si(options.r_in, 'ohm')} reads the voltage that a divider or probe gives"
                    " it. How its resistance and capacitance load that belongs to the probe's calibration.",
                )
            return
        if size and (self._reflects or source):
            how = (
                "The input's reflection grows in proportion to frequency, at most to its limit."
                if size.limit
                else f"The input's reflection has its measured size up to {si(size.frequency[-1], 'Hz', 3)}."
            )
            yield Remark(
                "mismatch",
                f"{how} It falls to that of the resistance at DC. Its phase is unknown, and the worst delay"
                " is taken for each metric.",
            )
        elif not self._reflects and not source:
            yield Remark(
                "mismatch",
                "The gain is against the incident wave, so the input's reflection adds nothing behind a"
                " source that is perfectly matched. source_vswr states one that is not.",
            )
        if source:
            yield Remark(
                "mismatch",
                f"The source is an attenuator with a VSWR of up to {source.vswr.max():.3g}, down to DC. The"
                " product of its reflection and the input's has an unknown phase and delay.",
            )
        yield from self._of_resistance()

    def _of_resistance(self) -> Iterator[Remark]:
        stated, tolerance = self.options.r_in_tolerance, self._tolerance
        if not any(self._paths):
            if stated is not None:
                holder = "S11" if self.bench.reflection else "the gain"
                yield Remark("resistance", f"r_in_tolerance is not needed: {holder} holds the resistance.")
        elif stated is None and tolerance is not None:
            yield Remark(
                "resistance",
                f"The input resistance is taken as within ±{100 * tolerance:.2g} %, from the reflection at"
                " its lowest frequency. r_in_tolerance would take the place of that.",
            )
        elif tolerance is None and not self._reflects:
            yield Remark(
                "resistance",
                "With no r_in_tolerance, the DC accuracy is taken to hold against the incident wave. If it is"
                " stated at the terminal, each 1 % of the resistance adds 0.5 % to its limit.",
            )

    def _warnings(self) -> Iterator[Remark]:
        size = self.size
        if size and self._reflects and size.frequency[-1] < 0.5 * self.known.bandwidth:
            yield Remark(
                "content_beyond_data",
                f"The input's reflection is given only up to {si(size.frequency[-1], 'Hz', 3)}, and is held"
                " above. It mostly grows with frequency, so U may be too small.",
            )
