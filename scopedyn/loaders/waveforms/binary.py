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
from scopedyn.loaders.vocabulary import Unit, unit_of, vocabulary

MAX_BYTES = 512 * caps.MIB
MAX_SAMPLES = 100_000_000
MAX_RECORDS = 20_000
SAVE_AGAIN = "Copy it from the oscilloscope again, or export the record as CSV."
# Instruments write 9.9e37, or infinity, for a reading beyond their range.
_OVER_RANGE = 9e37
# SCPI's "not a number", which Keysight writes for a reading beyond either end.
_NO_DIRECTION = 9.905e37
_SHORTEN = "Save only the part around the pulse."


@cache
def parser(module: str) -> Any:
    """Return the class in one of RigolWFM's generated parsers, such as "lecroy_2_3_le_trc".

    Each stands alone, so it is loaded without the package, whose import takes a second and starts pyplot.
    Its adapters for these formats flatten sequences, drop units and turn NaN into 0.
    """
    package = find_spec("RigolWFM")
    spec = package and PathFinder.find_spec(f"RigolWFM.{module}", package.submodule_search_locations)
    if not spec or not spec.loader:
        raise ImportError(f"RigolWFM has no {module}. Install a newer RigolWFM.")
    loaded = module_from_spec(spec)
    with importing():
        spec.loader.exec_module(loaded)
    return getattr(loaded, module.title().replace("_", ""))


@contextmanager
def importing() -> Iterator[None]:
    """Keep a fault of the installation from passing for a file's: an old kaitaistruct raises Exception."""
    try:
        yield
    except Exception as error:
        raise ImportError(f"RigolWFM cannot be loaded ({error}). Upgrade it and kaitaistruct.") from error


@contextmanager
def refusing_damage(kind: str, name: str) -> Iterator[None]:
    """Turn whatever a damaged file does to a parser into a refusal that names it."""
    with located(name), np.errstate(all="ignore"):
        try:
            yield
        except (InputError, ImportError):
            raise
        except EOFError:
            cause = f"this {kind} file is truncated: it holds less than its header says"
            raise InputError(cause, SAVE_AGAIN) from None
        except Exception as error:  # Damage can surface anywhere in a parser, and as any error.
            raise InputError(f"this {kind} file is damaged ({quoted(error)})", SAVE_AGAIN) from None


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


def digitiser_range(codes: NDArray[Any], stated: tuple[float, float] | None = None) -> tuple[float, float]:
    """Return the codes at which a record is clipped, or (0, 0) if there are none.

    That is the `stated` range, or else that of 8 bits in the top byte. Either may be only the screen's:
    codes beyond it disprove it, but for those at the very end of their type, which mark an over-range.
    """
    if codes.dtype.kind == "f" or codes.itemsize > 2 or not codes.size:
        return 0, 0
    bounds, step = np.iinfo(codes.dtype), 256 ** (codes.itemsize - 1)
    whole = (bounds.min + 1, bounds.max)
    inner = codes[(codes > whole[0]) & (codes < whole[1])]
    for low, high in filter(None, [stated, (bounds.min + step, bounds.max + 1 - step)]):
        if not inner.size or (low <= inner.min() and inner.max() <= high):
            return low, high
    # Software that writes such files spreads a record over all the codes.
    return (0, 0) if (codes.min(), codes.max()) == whole else whole


def reached(samples: FloatArray, low: bool, high: bool) -> tuple[float, float] | None:
    """Return limits that say which ends of an unknown range the samples have reached, if any."""
    least, most = float(samples.min()), float(samples.max())
    slack = 0.01 * (most - least) or 1.0
    return (least - slack * (not low), most + slack * (not high)) if low or high else None


def over_range_marked(samples: FloatArray) -> tuple[FloatArray, tuple[float, float] | None]:
    """Return samples with marks of over-range set to the last reading in range, and limits that say so."""
    if not len(samples) or not (samples.max() > _OVER_RANGE or samples.min() < -_OVER_RANGE):
        return samples, None
    marked = abs(samples) > _OVER_RANGE
    real = np.flatnonzero(~marked)
    if not len(real):
        raise InputError(
            "every sample is beyond the vertical range", "Record the pulse again, on the screen."
        )
    marks, kept = samples[marked], samples[real]
    # A mark without a direction lies on the side of the neighbour that is further from the baseline.
    after = np.searchsorted(real, np.flatnonzero(marked))
    sides = kept[np.clip([after - 1, after], 0, len(real) - 1)] - np.median(kept)
    upward = np.where((marks > _NO_DIRECTION) & np.isfinite(marks), sides.sum(axis=0) >= 0, marks > 0)
    samples = samples.copy()
    samples[marked] = np.where(upward, kept.max(), kept.min())
    return samples, reached(samples, not upward.all(), bool(upward.any()))


def noting_probe(origin: Origin, factor: float | None) -> Origin:
    """Say so if the instrument has multiplied the samples by a probe's or an attenuator's factor."""
    if not factor or not 0 < factor < 1e9 or factor == 1:
        return origin
    text = f"the samples already hold a probe factor of {factor:g}"
    return origin.noting(f"{text}, which the transfer impedance must not count again.")


def noting_format(origin: Origin, kind: str) -> Origin:
    """Name the format, and say why the rest of its header needs no reading."""
    reason = vocabulary("waveforms").terms["fixed_header"].harmless
    return origin.noting(f"a {kind} file. Its other settings were passed over ({reason}).")


def text(field: bytes | str) -> str:
    """Return a header's text up to its terminating zero."""
    whole = field.decode("latin-1") if isinstance(field, bytes) else str(field)
    return "".join(filter(str.isprintable, whole.split("\0")[0])).strip()


def vertical_unit(field: bytes | str) -> str:
    """Return "V" or "A" for any spelling of them, "" for none, and any other unit as it is written."""
    written = text(field)
    unit = unit_of(written)
    if unit and unit.kind in ("V", "A") and unit.scale == 1:
        return unit.kind
    return "" if written.casefold() in ("unknown", "?", "none") else written


def require_seconds(field: bytes | str) -> None:
    """Refuse a record whose horizontal axis is not time, such as a spectrum."""
    if vertical_unit(field) and unit_of(text(field)) != Unit("s"):
        cause = f"the horizontal axis is in {quoted(text(field))}, not in seconds"
        raise InputError(cause, "Save the channel itself, not a spectrum or a histogram.")
