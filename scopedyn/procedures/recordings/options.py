"""The options of `measure_records`, checked and placed at their flags."""

from collections.abc import Sequence

from scopedyn.core.errors import InputError, located
from scopedyn.core.origin import Origin
from scopedyn.core.units import positive
from scopedyn.loaders.standards.files import load_standard
from scopedyn.loaders.standards.ratio import ratio_of
from scopedyn.loaders.text import PathLike
from scopedyn.pulses.discharge import READOUTS, with_readouts
from scopedyn.pulses.standard import Standard


def positive_option(value: float | str | None, unit: str, flag: str) -> float | None:
    with located(key=f"--{flag}"):
        return None if value is None else positive(value, unit, f"the {flag.replace('-', ' ')}")


def ratio_for(written: float | str | None, ohms: float | None, standard: Standard) -> float | None:
    """Return a voltage pulse's ratio, and refuse the factor that is for the other kind of pulse."""
    if standard.unit == "V" and ohms:
        remedy = "Give the divider's or probe's ratio with --ratio instead."
        raise InputError(f"the pulse of {standard.name} is a voltage", remedy, key="--transfer-impedance")
    if standard.unit == "A" and written is not None:
        remedy = "Give the volts recorded for each ampere with --transfer-impedance, or name a --standard."
        raise InputError(f"the pulse of {standard.name} is a current", remedy, key="--ratio")
    with located(key="--ratio"):
        return None if written is None else ratio_of(written)


def readouts_of(written: Sequence[float | str]) -> tuple[float, float]:
    with located(key="--readouts"):
        delays = [positive(delay, "s", "a read-out time") for delay in written]
        if len(delays) != 2 or not delays[0] < delays[1] <= 1e-3:
            raise InputError(
                "two rising times of under 1 ms are needed", "Give them with their unit: 65ns 130ns."
            )
    return delays[0], delays[1]


def standard_of(name: PathLike | None, readouts: tuple[float, float]) -> tuple[Standard, Origin]:
    with located(key="--standard"):
        standard, origin = load_standard(name)
    if readouts == READOUTS:
        return standard, origin
    if not standard.readouts:
        raise InputError(f"{standard.name} has no later currents", "Leave the option out.", key="--readouts")
    return with_readouts(standard, readouts), origin
