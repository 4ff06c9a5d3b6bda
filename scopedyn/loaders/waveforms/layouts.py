"""Makers' exports whose numbers are not what their structure says. Any other is read by its structure."""

from dataclasses import dataclass

from scopedyn.loaders.vocabulary import folded
from scopedyn.loaders.waveforms.settings import Settings


@dataclass(frozen=True)
class Layout:
    """`marks` are the names of settings that, together, only this maker writes.

    Samples that name no unit are in the first of `units` in which they fit the screen. Whole numbers are the
    digitiser's codes where the layout has `codes_per_division`, or is `stepped` by its settings, unless
    the file's mode is `scaled_mode`.
    """

    maker: str = ""
    marks: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    codes_per_division: float = 0.0
    stepped: bool = False
    scaled_mode: str = ""
    # The volts in 1 of the setting for a division, whatever unit the file writes after it.
    division_volts: float = 0.0


LAYOUTS = (
    Layout(
        "GW Instek",
        ("Memory Length", "Vertical Scale", "Sampling Period"),
        codes_per_division=25,
        scaled_mode="Detail",
    ),
    Layout("Hantek", ("timebase", "voltbase"), units=("mV", "V"), division_volts=1e-6),
    Layout("Keysight", ("XInc", "YInc", "YOrg"), stepped=True),
    Layout("PicoScope", ("Tstart", "Tinterval"), units=("V",)),
)


def layout_of(settings: Settings) -> Layout:
    names = {folded(setting.name) for setting in settings.found}
    return next((layout for layout in LAYOUTS if names >= set(map(folded, layout.marks))), Layout())
