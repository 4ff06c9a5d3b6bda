"""`scopedyn characterise`."""

from pathlib import Path
from typing import Annotated

import typer

from scopedyn.cli import scope_flags as flags
from scopedyn.cli.common import Json, Out, Pdf, Seed, Trials, Word, Xlsx, finish, flag, progress_bar

# The heading that --help puts above each of these options, and those that follow it.
HEADINGS = {
    "bandwidth": "From a data sheet",
    "dc_accuracy": "Limits, for a data sheet or a certificate",
    "gain": "From a certificate",
    "steps": "From recorded steps",
    "vswr": "The input's reflection",
    "source": "What comes before the oscilloscope",
    "standard": "The pulse",
    "correlation": "The uncertainty",
    "interpolation": "The computation",
    "name": "Output",
}


def characterise(
    scope: Annotated[
        Path | None, typer.Argument(metavar="SCOPE.toml", help="Flags overrule its keys.")
    ] = None,
    bandwidth: Annotated[Word, flag("HZ", "The least that is stated, such as 2GHz.")] = None,
    rise_time: Annotated[Word, flag("TIME", "The oscilloscope's own at most, 10 % to 90 %.")] = None,
    response: Annotated[Word, flag("KIND", "unknown (the default), gaussian or flat.")] = None,
    dc_accuracy: Annotated[Word, flag("LIMIT", "Of the gain at DC, such as 1%.")] = None,
    flatness: Annotated[Word, flag("LIMIT", 'Of the gain in the pass band, such as "0.5 dB".')] = None,
    gain: Annotated[
        Path | None, flag("FILE", "A table (CSV, text, xlsx), a digital certificate, or a two-port's S21.")
    ] = None,
    gain_uncertainty: Annotated[
        Word, flag("U", 'Such as 0.01, 2% or "0.2 dB k=2", or a table by band.')
    ] = None,
    gain_k: Annotated[Word, flag("K", "Coverage factor of the gain's and the phase's uncertainty.")] = None,
    gain_column: flags.GainColumn = None,
    gain_unit: flags.GainUnit = None,
    gain_against: Annotated[Word, flag("KIND", "terminal (the default), or incident: holds 1 + S11.")] = None,
    frequency_unit: flags.FrequencyUnit = None,
    reference_frequency: flags.ReferenceFrequency = None,
    setting: flags.Setting = None,
    sheet: flags.Sheet = None,
    phase: flags.Phase = None,
    phase_uncertainty: Annotated[
        Word, flag("U", 'Of a measured phase, such as "0.5 deg", or a table.')
    ] = None,
    steps: Annotated[
        list[Path] | None, flag("FILES", "A file, a folder or a pattern in quotes. May be repeated.")
    ] = None,
    step_amplitude: Annotated[Word, flag("VOLTS", "The pulser's, into 50 ohm, such as 250mV.")] = None,
    step_amplitude_uncertainty: Annotated[Word, flag("U", 'Such as "0.5 % k=2" or 1mV.')] = None,
    step_rise_time: Annotated[Word, flag("TIME", "The pulser's, 10 % to 90 %, such as 40ps.")] = None,
    step_rise_time_uncertainty: Annotated[Word, flag("U", 'Such as "6 ps k=2" or 10%.')] = None,
    step_flatness: Annotated[Word, flag("LIMIT", "Of the top of the pulser's step, such as 0.5%.")] = None,
    vswr: Annotated[Word, flag("LIMIT", "Up to the bandwidth, such as 1.3; or a table.")] = None,
    r_in: Annotated[Word, flag("OHMS", "The nominal input resistance; 50 by default.")] = None,
    r_in_tolerance: Annotated[Word, flag("LIMIT", "Of that resistance, such as 1%.")] = None,
    s11: Annotated[
        Path | None, flag("FILE", "Touchstone, an analyser's CSV, or a table without phase.")
    ] = None,
    s11_uncertainty: Annotated[
        Word, flag("U", "Such as 0.005, a table by band, or a covariance file.")
    ] = None,
    s11_k: Annotated[Word, flag("K", "Coverage factor of the uncertainty of S11.")] = None,
    s11_unit: flags.S11Unit = None,
    port: flags.Port = None,
    source: flags.Source = None,
    source_vswr: Annotated[
        Word, flag("LIMIT", "Of the attenuator's output, such as 1.1; or a table.")
    ] = None,
    chain: Annotated[
        list[Path] | None, flag("FILE", "A two-port, or a table of insertion loss. Repeat it, target first.")
    ] = None,
    chain_uncertainty: Annotated[
        Word, flag("U", 'Of each link\'s S21, such as "0.05 dB", or a table.')
    ] = None,
    chain_k: Annotated[Word, flag("K", "Coverage factor of the chain's uncertainty.")] = None,
    transfer_impedance: Annotated[Word, flag("OHMS", "The chain's, if you use one measured at DC.")] = None,
    standard: flags.Standard = None,
    voltage: flags.Voltage = None,
    pulse: flags.Pulse = None,
    channel: Annotated[Word, flag("NAME", "The channel of the pulse's file, and of the steps'.")] = None,
    correlation: flags.Correlation = None,
    longest_delay: Annotated[Word, flag("TIME", "Of stationary errors' ripple; 100ns by default.")] = None,
    gaps: Annotated[
        bool | None, typer.Option("--gaps/--no-gaps", help="Whether U holds what lies between the points.")
    ] = None,
    corrected: Annotated[
        bool | None, typer.Option("--corrected/--uncorrected", help="Whether you correct for the deviation.")
    ] = None,
    trials: Trials = None,
    seed: Seed = None,
    sample_rate: Annotated[Word, flag("RATE", "The scope's, such as 20GS/s, for the sampling term.")] = None,
    bits: Annotated[Word, flag("N", "The scope's resolution, for the quantisation term.")] = None,
    range_used: Annotated[Word, flag("SHARE", "Of the vertical range by the peak; 80% by default.")] = None,
    interpolation: Annotated[Word, flag("KIND", "pchip (the default), linear or cubic.")] = None,
    order: Annotated[int | None, flag("N", "Order of the digital filters; 26 by default.")] = None,
    butterworth_cutoff: Annotated[
        Word, flag("HZ", "Give the Butterworth's cut-off rather than fit it.")
    ] = None,
    butterworth_gain: Annotated[Word, flag("GAIN", "Give the Butterworth's gain rather than fit it.")] = None,
    grid_rate: Annotated[Word, flag("RATE", "Sample rate of the computation; the paper has 10GS/s.")] = None,
    window: Annotated[Word, flag("TIME", "Length of the computation; the paper has 400ns.")] = None,
    name: Annotated[Word, flag("TEXT", "What the report calls this oscilloscope.")] = None,
    json: Json = False,
    out: Out = None,
    pdf: Pdf = False,
    xlsx: Xlsx = False,
) -> None:
    """Find an oscilloscope's share of a pulse measurement's uncertainty.

    Give one of --bandwidth (a data sheet), --gain (a certificate) or --steps (a fast pulser).
    """
    options = {key: value for key, value in locals().items() if key not in ("json", "out", "pdf", "xlsx")}
    options |= {"chain": chain or None, "steps": steps or None}
    from scopedyn.procedures.oscilloscope import characterisation

    with progress_bar("Monte Carlo") as progress:
        result = characterisation.characterise(progress=progress, **options)
    finish(result, json, out, pdf=pdf, xlsx=xlsx)
