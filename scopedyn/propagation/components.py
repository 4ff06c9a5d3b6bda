"""The seven rows of Baran and Sroka's table, and their total (equations 14 to 18)."""

from collections.abc import Mapping

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray
from scopedyn.core.response import reflection_of
from scopedyn.envelopes import gain_envelope, impedance_envelope, reflection_envelope
from scopedyn.fitting.butterworth import Butterworth
from scopedyn.fitting.filters import DigitalFilter
from scopedyn.propagation.instrument import Instrument
from scopedyn.propagation.linear import Reading
from scopedyn.pulses.metrics import Measured

ROWS = ("1", "2a", "2b", "3a", "3b", "4a", "4b")


def components(reading: Reading, iir: DigitalFilter, butterworth: Butterworth) -> dict[str, FloatArray]:
    """Return each row as fractions of the metrics. A row that lacks its data is NaN."""
    instrument, bench = reading.instrument, reading.instrument.bench
    frequency, coupling = instrument.frequency, instrument.coupling

    def metrics(response: ComplexArray) -> Measured:
        return reading.metrics.measure(reading.pulse.through(response))

    def worst(nominal: Measured, responses: list[ComplexArray]) -> FloatArray:
        return np.asarray(np.max([abs(nominal.relative(metrics(own))) for own in responses], axis=0))

    rows = dict.fromkeys(ROWS, np.full(len(reading.metrics.names), np.nan))
    at_input = coupling.at(instrument.s11)
    if reflection := bench.reflection:
        loaded = metrics(at_input)
        rows["1"] = -reading.true.relative(loaded)
        if (standard := reflection.largest_uncertainty) is not None:
            ohms, uncertainty = reflection.reference_ohm, instrument.spreadings["s11"].to_bins(standard)
            for row, envelope in (("2a", impedance_envelope), ("2b", reflection_envelope)):
                bounds = envelope(instrument.s11, uncertainty, ohms)
                rows[row] = worst(loaded, [coupling.at(reflection_of(bound, ohms)) for bound in bounds])

    magnitude = np.exp(bench.log_gain(frequency))
    measured = metrics(magnitude * at_input)
    spread = gain_uncertainty(instrument, magnitude)
    for letter, response in (
        ("a", iir.continued(frequency)),
        ("b", butterworth.response(frequency)),
    ):
        filtered = metrics(response * at_input)
        rows[f"3{letter}"] = -measured.relative(filtered)
        if spread is not None:
            rows[f"4{letter}"] = worst(
                filtered, [bound * at_input for bound in gain_envelope(response, spread)]
            )
    return rows


def gain_uncertainty(instrument: Instrument, magnitude: FloatArray) -> FloatArray | None:
    """Return the gain's absolute uncertainty on the bins."""
    gain = instrument.bench.gain
    if gain.log_uncertainty is None:
        return None
    return magnitude * np.sinh(np.interp(instrument.frequency, gain.frequency, gain.log_uncertainty))


def combined(rows: Mapping[str, FloatArray]) -> FloatArray:
    """Return the root sum of squares of rows 1, the worse of 2a and 2b, 3a and 4a, as far as they exist."""
    chosen = [rows["1"], np.fmax(rows["2a"], rows["2b"]), rows["3a"], rows["4a"]]
    return np.asarray(np.sqrt(np.nansum(np.square(chosen), axis=0)))
