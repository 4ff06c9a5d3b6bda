"""What the readers share, most of all those of binary files."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scopedyn.core import caps
from scopedyn.core.arrays import FloatArray
from scopedyn.core.errors import InputError, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.units import unit_scale

MAX_BYTES = 512 * caps.MIB
MAX_SAMPLES = 100_000_000
MAX_RECORDS = 20_000
SAVE_AGAIN = "Copy it from the oscilloscope again, or export the record as CSV."
# Instruments write 9.9e37, or infinity, for a reading beyond their range.
_OVER_RANGE = 9e37
_SHORTEN = "Save only the part around the pulse."


@cache
def parser(module: str) -> Any:
    """Return the class in one of RigolWFM's generated parsers, such as "lecroy_2_3_le_trc".

    Each stands alone, so it is loaded without the package, whose import takes a second and starts pyplot.
    The package's own adapters are of no use here: they flatten sequences, drop units and turn NaN into 0.
    """
    package = find_spec("RigolWFM")
    spec = package and PathFinder.find_spec(f"RigolWFM.{module}", package.submodule_search_locations)
    if not spec or not spec.loader:
        raise ImportError(f"RigolWFM has no {module}. Install a newer RigolWFM.")
    loaded = module_from_spec(spec)
    spec.loader.exec_module(loaded)
    return getattr(loaded, module.title().replace("_", ""))


@contextmanager
def refusing_damage(kind: str, name: str) -> Iterator[None]:
    """Turn whatever a damaged file does to a parser into a refusal that names it."""
    with located(name), np.errstate(all="ignore"):
        try:
            yield
        except (InputError, ImportError):
            raise
        except EOFError:
            raise truncated(kind) from None
        except Exception as error:  # Damage can surface anywhere in a parser, and as any error.
            raise InputError(f"this {kind} file is damaged ({quoted(error)})", SAVE_AGAIN) from None


def truncated(kind: str) -> InputError:
    return InputError(f"this {kind} file is truncated: it holds less than its header says", SAVE_AGAIN)


def within_caps(samples: int, records: int = 1) -> None:
    caps.at_most(samples, MAX_SAMPLES, "samples", _SHORTEN)
    caps.at_most(records, MAX_RECORDS, "records", "Save fewer segments in a file.")


def scaled(codes: NDArray[Any], gain: float, offset: float) -> FloatArray:
    """Return gain * codes + offset, and refuse a scale that would turn every sample into one value."""
    if not gain or not np.isfinite([gain, offset]).all():
        raise InputError(f"the header's vertical scale is {gain:g}, with an offset of {offset:g}", SAVE_AGAIN)
    values = codes.astype(float)
    values *= gain
    values += offset
    return values


def limits(low: float, high: float, gain: float, offset: float) -> tuple[float, float] | None:
    """Return the range between two codes, or None if they span none."""
    ends = sorted(float(code * gain + offset) for code in (low, high))
    return (ends[0], ends[1]) if low < high and np.isfinite(ends).all() and ends[0] < ends[1] else None


def over_range_marked(samples: FloatArray) -> tuple[FloatArray, tuple[float, float] | None]:
    """Return samples with marks of over-range set to the last reading in range, and limits that say so."""
    if not len(samples) or not (samples.max() > _OVER_RANGE or samples.min() < -_OVER_RANGE):
        return samples, None
    real = samples[abs(samples) <= _OVER_RANGE]
    if not len(real):
        raise InputError(
            "every sample is beyond the vertical range", "Record the pulse again, on the screen."
        )
    low, high = float(real.min()), float(real.max())
    slack = 0.01 * (high - low) or 1.0
    limits = (low - slack * (samples.min() >= low), high + slack * (samples.max() <= high))
    return np.clip(samples, low, high), (float(limits[0]), float(limits[1]))


def noting_probe(origin: Origin, factor: float | None) -> Origin:
    """Say so if the instrument has multiplied the samples by a probe's or an attenuator's factor."""
    if not factor or not 0 < factor < 1e9 or factor == 1:
        return origin
    text = f"the samples already hold a probe factor of {factor:g}"
    return origin.noting(f"{text}, which the transfer impedance must not count again.")


def text(field: bytes | str) -> str:
    """Return a header's text up to its terminating zero."""
    whole = field.decode("latin-1") if isinstance(field, bytes) else str(field)
    return "".join(filter(str.isprintable, whole.split("\0")[0])).strip()


def vertical_unit(field: bytes | str) -> str:
    """Return "V" or "A" for any spelling of them, "" for none, and any other unit as it is written."""
    written = text(field)
    known = (unit for unit in ("V", "A") if unit_scale(written, unit) == 1)
    return next(known, "" if written.casefold() in ("unknown", "?", "none") else written)


def require_seconds(field: bytes | str) -> None:
    """Refuse a record whose horizontal axis is not time, such as a spectrum."""
    if vertical_unit(field) and unit_scale(text(field), "s") != 1:
        cause = f"the horizontal axis is in {quoted(text(field))}, not in seconds"
        raise InputError(cause, "Save the channel itself, not a spectrum or a histogram.")
