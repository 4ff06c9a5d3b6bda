"""The route from recorded steps of a fast pulser."""

from collections.abc import Iterator

import numpy as np

from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin, gathered, merged
from scopedyn.core.remarks import Remark
from scopedyn.core.response import Gain
from scopedyn.core.units import quantity, si, split_quantity
from scopedyn.loaders.scope.options import ScopeOptions
from scopedyn.loaders.scope.stated import without_k
from scopedyn.procedures.oscilloscope.routes.route import Known, Route, is_terminated
from scopedyn.procedures.oscilloscope.routes.step_records import read_steps, steps_of
from scopedyn.propagation import pulser
from scopedyn.propagation.doubts import Doubt
from scopedyn.propagation.step import Steps

_STATED = {
    "step_amplitude_uncertainty": "the uncertainty of the pulser's amplitude",
    "step_rise_time_uncertainty": "the uncertainty of the pulser's rise time",
    "step_flatness": "the pulser's flatness",
}
# The recorded height over the stated one: from here a slip is likely, and from there it is certain.
_ODD, _WRONG = 0.04, 0.15
# An oscilloscope with a steep roll-off can show an edge a little shorter than it was.
_SHORTENED = 0.85
_ALIASED = 0.5


def from_steps(options: ScopeOptions) -> Known:
    """Return the gain and phase that recorded steps show, and what they leave unknown."""
    amplitude, rise = abs(options.step_amplitude or 0.0), options.step_rise_time
    if not amplitude or not rise:
        key, example = ("step_rise_time", "40ps") if amplitude else ("step_amplitude", "250mV")
        flag, remedy = f"--{key.replace('_', '-')}", f"State the pulser's, such as {example}."
        raise InputError(f"steps are given without {key}", remedy, key=flag)
    u_amplitude, of_amplitude = _standard(options, "step_amplitude_uncertainty", amplitude, "V")
    u_rise, of_rise = _standard(options, "step_rise_time_uncertainty", rise, "s")
    records = read_steps(options.steps, options.channel)
    steps, file = steps_of(records, amplitude, rise), records[0].origin.name
    _refuse_contradictions(steps, amplitude, u_rise, file)
    said = Origin(notes=tuple(_assumptions(steps, options)), warnings=tuple(_warnings(steps, options)))
    read = merged(*(record.origin for record in records))
    read = Origin(read.files, tuple(gathered(read.notes)), tuple(gathered(read.warnings)))
    origin = merged(read, said, of_amplitude, of_rise)
    frequency, response = steps.response
    phase, incident = np.unwrap(np.angle(response)), is_terminated(options)
    return Known(
        Route("step", step=steps),
        Gain(frequency, np.abs(response), phase=phase, incident=incident, origin=origin),
        options.phase or "measured",
        tuple(_doubts(steps, options, u_amplitude / amplitude, u_rise, file)),
        tuple(f"{words} ({key})" for key, words in _STATED.items() if getattr(options, key) is None),
    )


def _standard(options: ScopeOptions, key: str, value: float, unit: str) -> tuple[float, Origin]:
    """Return the standard uncertainty in a text such as "6 ps k=2" or "0.5 %", and a note on its k."""
    if (written := getattr(options, key)) is None:
        return 0.0, Origin()
    with located(key=f"--{key.replace('_', '-')}"):
        text, k = without_k(str(written))
        number, own_unit = split_quantity(text)
        standard = (number * value / 100 if own_unit == "%" else quantity(text, unit)) / (k or 1.0)
        if not 0 <= standard <= value / 2:
            cause = f"{quoted(written)} is negative, or more than half of {si(value, unit)}"
            raise InputError(
                cause, f'Write it in % or with its unit, such as "{si(value / 50, unit, 1)} k=2".'
            )
    how = f"k = {k:g}" if k else "no k is stated, so k = 1 was taken, the cautious reading"
    return standard, Origin().noting(f"{_STATED[key]} is u = {si(standard, unit, 3)}; {how}.")


def _refuse_contradictions(steps: Steps, amplitude: float, u_rise: float, file: str) -> None:
    if abs(steps.top - 1) > _WRONG:
        raise InputError(
            f"the step is {si(steps.top * amplitude, 'V', 3)} high, but step_amplitude is"
            f" {si(amplitude, 'V')}",
            "State the amplitude into 50 Ω at the oscilloscope's input, behind any attenuator. Check that the"
            " step is not clipped.",
            file=file,
        )
    if steps.rise_time < _SHORTENED * (steps.pulser_rise_time - 2 * u_rise):
        raise InputError(
            f"the recorded step rises in {si(steps.rise_time, 's', 3)}, faster than the pulser's"
            f" step_rise_time of {si(steps.pulser_rise_time, 's', 3)}",
            "Check that figure: a pulser that is too slow cannot give such a step.",
            file=file,
        )


def _doubts(
    steps: Steps, options: ScopeOptions, relative: float, u_rise: float, file: str
) -> Iterator[Doubt]:
    yield pulser.Noise(
        kind="step_noise",
        label="noise and jitter of the steps",
        remedy="more steps to average",
        distribution="normal",
        stands_for=("gain", "phase"),
        steps=steps,
        settles=options.flatness is not None,
        file=file,
    )
    if options.step_amplitude_uncertainty is not None:
        yield pulser.Amplitude(
            kind="step_amplitude",
            label="the pulser's amplitude",
            remedy="a better calibration of the pulser's amplitude",
            distribution="normal",
            relative=relative,
        )
    yield pulser.RiseTime(
        kind="step_rise_time",
        label="the pulser's rise time and the shape of its edge",
        remedy="a faster pulser",
        distribution="normal",
        steps=steps,
        uncertainty=u_rise,
    )
    if options.step_flatness is not None:
        yield pulser.Flatness(
            kind="step_flatness",
            label="the pulser's flatness",
            remedy="a pulser with a flatter top",
            limit=options.step_flatness,
        )
    if options.flatness is not None:
        yield pulser.Settling(
            kind="step_settling",
            label="settling after the steps' records end",
            remedy="longer records of the steps",
            steps=steps,
            limit=options.flatness,
        )


def _assumptions(steps: Steps, options: ScopeOptions) -> Iterator[Remark]:
    count = len(steps.records)
    what = f"the mean of {count} recorded steps" if count > 1 else "one recorded step"
    yield Remark(
        "route",
        f"The gain and its phase come from {what}, followed for {si(steps.times[-1], 's', 3)}. They reach"
        f" {si(steps.response[0][-1], 'Hz', 3)}, and above that the gain keeps its final slope. They hold the"
        " vertical accuracy at this setting, but not the linearity over the screen or the time base.",
    )
    yield Remark(
        "pulser",
        "The pulser is matched, and its edge is Gaussian, or at worst that of a single pole, with a rise time"
        f" of {si(steps.pulser_rise_time, 's', 3)}. Its amplitude is the settled one. Any cable or adapter"
        " that it was not calibrated with counts as part of the oscilloscope.",
    )
    if options.step_flatness is not None:
        yield Remark(
            "pulser",
            f"The pulser's top is flat within ±{100 * options.step_flatness:.3g} %. That is taken as one"
            f" echo, at a delay that is worse for each metric than {100 * pulser.HELD:.0f} % of all delays.",
        )


def _warnings(steps: Steps, options: ScopeOptions) -> Iterator[Remark]:
    if abs(steps.top - 1) > (_ODD if options.dc_accuracy is None else options.dc_accuracy + _ODD / 4):
        yield Remark(
            "gain_not_unity",
            f"The recorded step is {100 * (steps.top - 1):+.1f} % from step_amplitude, and all of that counts"
            " as the oscilloscope's error. Check the amplitude, and for clipping or a loss ahead of the"
            " input.",
        )
    frequency, response = steps.response
    if frequency[-1] * steps.interval > 0.4 and abs(response[-1]) > _ALIASED and len(steps.records) < 8:
        yield Remark(
            "few_samples",
            f"At {si(1 / steps.interval, 'S/s')} the steps hold aliases, which so few records neither average"
            " out nor show. Sample faster, or record 16 or more.",
        )
