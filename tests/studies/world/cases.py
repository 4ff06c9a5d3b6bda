"""A case: one generator, recorded by one calibrated oscilloscope, with the files that a lab would have."""

import json
from dataclasses import dataclass, replace

import numpy as np

from tests.studies.world import certificates, records
from tests.studies.world.generators import Generator, draw_generator
from tests.studies.world.oscilloscopes import Oscilloscope, Sheet, draw_oscilloscope
from tests.studies.world.shapes import classic

_TRANSFER_OHMS = 0.2
_STREAMS = ("scope", "gain", "s11", "generator", "bench", "shots", "ordinary", "steps")


def _stream(number, name):
    """Each part has random numbers of its own, so that a change to one leaves the others as they are."""
    return np.random.default_rng([number, _STREAMS.index(name)])


def write_toml(path, keys, tail=""):
    """Write the keys that are not None."""
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None]
    path.write_text("\n".join(["# Simulated.", "format = 1", *lines, tail]), encoding="utf-8")
    return path


@dataclass(frozen=True, eq=False)
class Case:
    """Each `write_` method fills a folder, and returns the path of a scope file or a job file.

    Keys that are given overrule the case's own, and None leaves one out.
    """

    number: int
    scope: Oscilloscope
    gain: certificates.GainCertificate
    reflection: certificates.ReflectionCertificate
    generator: Generator
    digitiser: records.Digitiser
    source: str = "current"
    voltage: float = 4000.0
    scatter: float = 0.002
    shot_count: int = 5
    sheet: Sheet | None = None

    @property
    def truth(self):
        """The metrics of the generator's mean pulse, about which its shots scatter, as magnitudes."""
        scale = abs(self.voltage) / 4000
        return {m: value * (1 if m == "rise_time" else scale) for m, value in self.generator.metrics.items()}

    def deviation_percent(self, generator=Generator()):  # noqa: B008
        """Return the oscilloscope's true errors for a generator's pulse, by default the standard's."""
        return generator.deviation_percent(lambda frequency: self.scope.through(frequency, self.source))

    @property
    def traits(self):
        scope, gain = self.scope, self.gain
        return {
            "family": scope.family,
            "bandwidth": scope.bandwidth,
            "dc_error": scope.dc_error,
            **{name: getattr(scope, name) for name in ("echo", "shelf", "skin_db", "all_pass", "against")},
            "source": self.source,
            "first_point": float(gain.frequency[0]),
            "second_point": float(gain.frequency[1]),
            "step": gain.step,
            "points": len(gain.frequency),
            "reaches_roll_off": gain.reaches_roll_off,
            "well_calibrated": gain.well_calibrated,
            "ringing": self.generator.ringing,
            "ringing_frequency": self.generator.frequency,
            "sample_rate": self.digitiser.rate,
        }

    def write_scope(self, folder, **keys):
        """Write the gain certificate and the complex S11."""
        own = {
            "gain": self.gain.write(folder / "gain.csv"),
            "gain_against": self.scope.against,
            "s11": self.reflection.write(folder / "s11.s1p"),
            "s11_uncertainty": self.reflection.write_uncertainty(folder / "s11_uncertainty.csv"),
            "sample_rate": self.digitiser.rate,
            "bits": self.digitiser.bits,
        }
        return self._scope_file(folder, own | keys)

    def write_sheet(self, folder, **keys):
        """Write the data sheet alone. The case must have been drawn with one."""
        return self._scope_file(folder, self.sheet.keys() | keys)

    def write_ordinary(self, folder, **keys):
        """Write a gain relative to 10 MHz and a VSWR table, with the limits at DC."""
        gain, reflection = certificates.draw_ordinary(_stream(self.number, "ordinary"), self.scope)
        own = (self.sheet or Sheet()).keys() | {
            "bandwidth": None,
            "gain": gain.write(folder / "flatness.csv"),
            "gain_against": "incident",
            "vswr": reflection.write_vswr(folder / "vswr.csv"),
        }
        return self._scope_file(folder, own | keys)

    def steps(self, pulser=records.Pulser(), **settings):  # noqa: B008
        """Return times and recorded steps, at 2.5 times the bandwidth or more. See `records.steps`."""
        rng = _stream(self.number, "steps")
        digitiser = records.draw_digitiser(rng, self.scope.bandwidth, 2.5)
        return records.steps(rng, pulser, self.scope, digitiser, **settings)

    def write_steps(self, folder, pulser=records.Pulser(), count=16, **keys):  # noqa: B008
        """Write recorded steps, and what is stated of their pulser."""
        pattern = records.write_records(folder, "step", *self.steps(pulser, count=count))
        return self._scope_file(folder, {"steps": pattern} | pulser.keys() | keys)

    def shots(self):
        """Return times, and a row of recorded volts for each shot."""
        setup = self.generator, self.scope, self.source, self.digitiser, self.shot_count, self.scatter
        return records.shots(_stream(self.number, "shots"), *setup, _TRANSFER_OHMS * self.voltage / 4000)

    def write_job(self, folder, **keys):
        """Write the shots, and a job for `scope.toml` whose own type B row is negligible."""
        pattern = records.write_records(folder, "shot", *self.shots())
        (folder / "rows.csv").write_text("source,value,unit,distribution,k\nNegligible,1e-6,%,normal,2\n")
        own = {"standard": "iec61000-4-2:2008", "transfer_impedance": _TRANSFER_OHMS, "scope": "scope.toml"}
        tail = ["[budgets]", *(f'{metric} = "rows.csv"' for metric in self.truth)]
        tail += ["[[levels]]", f"voltage = {self.voltage}", f'shots = "{pattern}"', ""]
        return write_toml(folder / "job.toml", own | keys, "\n".join(tail))

    def _scope_file(self, folder, keys):
        return write_toml(folder / "scope.toml", {"source": self.source} | keys)


def draw_case(number, sheet=None, source=None):
    """Return a case. With a `Sheet`, its oscilloscope meets that, and the source is matched."""
    scope, rng = draw_oscilloscope(_stream(number, "scope"), sheet), _stream(number, "bench")
    drawn = str(rng.choice(["current", "matched"]))
    return Case(
        number,
        scope,
        certificates.draw_gain(_stream(number, "gain"), scope),
        certificates.draw_reflection(_stream(number, "s11"), scope),
        draw_generator(_stream(number, "generator")),
        records.draw_digitiser(rng, scope.bandwidth),
        source or ("matched" if sheet else drawn),
        float(rng.choice([-1, 1]) * rng.choice([2000, 4000, 8000])),
        rng.uniform(0.001, 0.007),
        sheet=sheet,
    )


def _exactly_certified(number, shape, generator, first=1e6, **faults):
    """A matched 2.1 GHz oscilloscope, certified without error at u = 0.3 %, and a quiet digitiser."""
    scope = Oscilloscope("classic minimum", shape, 2.1e9, **faults)
    frequency = certificates.within_reach(scope, np.r_[first, np.arange(1, 61) * 100e6])
    dense = np.linspace(1e6, 4e9, 201)
    decibels = 20 * np.log10(abs(scope.gain(frequency)))
    gain = certificates.GainCertificate(frequency, decibels, np.full(len(frequency), 20 * np.log10(1.006)))
    reflection = certificates.ReflectionCertificate(dense, scope.input.s11(dense), np.full(201, 0.004))
    digitiser = records.Digitiser(bits=12, jitter=0.0)
    return Case(number, scope, gain, reflection, generator, digitiser, scatter=0.0005)


def known_misses():
    """Return the four cases in which release 1.0.0 states too small a U, and gives no warning."""
    smooth, sixth = Generator(), classic("butterworth", 6)
    rings = Generator(first=13.5, ringing=0.3, frequency=1.2e9, onset=0.9e-9)
    slower = replace(rings, first=14.5, ringing=0.2, stretch=0.8, onset=0.665e-9)
    return {
        "ringing": _exactly_certified(0, classic("bessel", 4), rings),
        "shelf": _exactly_certified(1, sixth, smooth, 50e6, dc_error=0.02, shelf=(1 / 1.02 - 1, 10e6)),
        "echo": _exactly_certified(2, sixth, smooth, echo=(0.03, 10e-9)),
        "all_pass": _exactly_certified(3, classic("butterworth", 10), slower, all_pass=(2e9, 1.0)),
    }
