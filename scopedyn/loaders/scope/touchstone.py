"""Touchstone 1 and 2 as instruments really write them.

The lines are checked here, where an error can name them. scikit-rf then gets a clean copy to convert.
"""

import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scopedyn.core.arrays import ComplexArray, FloatArray, IntArray
from scopedyn.core.errors import InputError, choice, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.response import SYSTEM_OHM
from scopedyn.loaders.kinds import TOUCHSTONE_SUFFIX
from scopedyn.loaders.scope.frequencies import axis_of, hertz_per
from scopedyn.loaders.scope.touchstone_lines import EXPORT, Scan, scanned, stated_ports
from scopedyn.loaders.text import PathLike, read_text

MAX_PORTS = 64
# Angles in degrees and levels in dB go beyond this, and the parts of a passive network do not.
_LARGEST_PART = 1.5
_NOISE_NUMBERS = 5


@dataclass(frozen=True, eq=False)
class Scattering:
    """S parameters with shape (points, ports, ports), each port's reference impedance, and the file lines."""

    frequency: FloatArray
    s: ComplexArray
    reference: ComplexArray
    lines: IntArray
    origin: Origin
    comments: tuple[str, ...] = ()


def read_touchstone(path: PathLike) -> Scattering:
    """Read a Touchstone file of any kind of parameter, as S parameters."""
    text = read_text(path)
    with located(text.origin.name):
        scan = scanned(text.content)
        if not scan.data:
            raise InputError("the file has no rows of data", EXPORT)
        ports = _ports(scan, Path(path).suffix)
        lines, records = _records(scan, ports)
        options = _options(scan, records, lines, ports)
        with np.errstate(over="ignore"):
            frequency = records[:, 0] * hertz_per(options["unit"])
        if len(frequency) > 1 and (np.ptp(frequency) == 0 or frequency.max() < 100):
            raise InputError("this is a time sweep: the first column is no range of frequencies", EXPORT)
        reference = _reference(scan.keywords.get("reference", options["r"]), ports)
        s = _converted(records, options, scan.keywords, reference)
        for at in np.flatnonzero(~np.isfinite(s).all(axis=(1, 2)))[:1]:
            raise InputError("these values give no finite S parameters", "Correct them.", line=int(lines[at]))
    axis = axis_of(frequency, lines, _described(text.origin, scan, options, reference))
    return Scattering(axis.frequency, axis.mean(s), reference, axis.lines, axis.origin, tuple(scan.comments))


def _ports(scan: Scan, suffix: str) -> int:
    named = TOUCHSTONE_SUFFIX.fullmatch(suffix)
    widths = {len(numbers) for _, numbers in scan.data}
    stated = stated_ports(scan) or (
        named[1] if named else "1" if widths == {3} else "2" if widths == {9} else ""
    )
    if not re.fullmatch(r"[0-9]{1,3}", stated) or not 1 <= int(stated) <= MAX_PORTS:
        cause = f"the number of ports, from 1 to {MAX_PORTS}, cannot be told"
        raise InputError(cause, "Name the file .s1p or .s2p, or give [Number of Ports].")
    if "mixed-mode order" in scan.keywords:
        raise InputError("mixed-mode parameters are not read", "Export single-ended S parameters.")
    return int(stated)


def _matrix_format(keywords: dict[str, str]) -> str:
    return choice(keywords.get("matrix format", "full"), ("full", "lower", "upper"), "matrix format")


def _records(scan: Scan, ports: int) -> tuple[IntArray, FloatArray]:
    """Return each frequency's first line and its numbers, which may run over several lines."""
    needed = 1 + (2 * ports**2 if _matrix_format(scan.keywords) == "full" else ports * (ports + 1))
    data = scan.data
    if ports == 2 and "version" not in scan.keywords:
        end = max((i + 1 for i, (_, numbers) in enumerate(data) if len(numbers) != _NOISE_NUMBERS), default=0)
        if 0 < end < len(data) and data[end][1][0] <= data[end - 1][1][0]:
            data = data[:end]
    lines: list[int] = []
    records: list[list[float]] = []
    for line, numbers in data:
        if not records or len(records[-1]) == needed:
            lines.append(line)
            records.append(list(numbers))
        elif len(records[-1]) + len(numbers) <= needed and (ports > 2 or "version" in scan.keywords):
            records[-1] += numbers
        else:
            break
    if len(records[-1]) != needed:
        cause = f"a {ports}-port needs {needed} numbers in a row, and this one has {len(records[-1])}"
        raise InputError(cause, "Complete or remove the row, and check the file's suffix.", line=lines[-1])
    promised = scan.keywords.get("number of frequencies", str(len(records)))
    if promised.lstrip("0") != str(len(records)):
        raise InputError(f"the file promises {quoted(promised)} frequencies but has {len(records)}", EXPORT)
    return np.array(lines), np.array(records)


def _options(scan: Scan, records: FloatArray, lines: IntArray, ports: int) -> dict[str, str]:
    """Return the options with the format's defaults, as far as the numbers bear those out."""
    stated = scan.options or {}
    options = {"unit": "ghz", "kind": "s", "form": "ma", "r": "50"} | stated
    sizes = records[:, 1::2]
    if "form" not in stated and sizes.min() < 0 and abs(records[:, 1:]).max() < _LARGEST_PART:
        options["form"] = "ri"
        text = (
            "no format is stated, and magnitudes cannot be negative, so real and imaginary parts were taken."
        )
        scan.warnings.append(Remark("unit_assumed", text))
    for row in np.flatnonzero((sizes < 0).any(axis=1) & (options["form"] == "ma"))[:1]:
        cause = f"the magnitude {sizes[row].min():g} is negative, so the format is not MA"
        raise InputError(
            cause, 'State RI or DB in the option line, as in "# GHz S RI R 50".', line=int(lines[row])
        )
    if options["form"] == "db":
        sizes[np.isneginf(sizes)] = -1e4
    for row in np.flatnonzero(np.isinf(records).any(axis=1))[:1]:
        raise InputError(
            '"-inf" is not a finite number', "Correct it, or remove the row.", line=int(lines[row])
        )
    named = re.findall(r"(?<![\d ]{2})(?<!\d)\b([km]?hz)\b", " ".join(scan.comments).casefold())
    if "unit" not in stated and named:
        cause = (
            "no option line gives the unit of frequency, and a comment names another than the default, GHz"
        )
        raise InputError(cause, 'Add one, such as "# MHz S RI R 50".')
    if scan.options is None:
        form = "MA, " * (options["form"] == "ma")
        text = f"there is no option line, so the defaults were taken: GHz, S, {form}50 Ω."
        scan.warnings.append(Remark("unit_assumed", text))
    _check_order(scan, records, ports)
    return options | {"r": _resistance(scan, stated.get("r"), ports)}


def _check_order(scan: Scan, records: FloatArray, ports: int) -> None:
    """Version 2 must say whether S12 or S21 comes first. Only a reciprocal network can do without."""
    is_two = scan.keywords.get("version", "1").startswith("2")
    if ports != 2 or not is_two or "two-port data order" in scan.keywords or records.shape[1] != 9:
        return
    cause = "[Two-Port Data Order] is missing, so S21 and S12 cannot be told apart"
    if not np.allclose(records[:, 3], records[:, 5], rtol=0.02, atol=2e-3):
        raise InputError(cause, "Add it, with 12_21 or 21_12.")
    scan.warnings.append(Remark("order_assumed", f"{cause}. They nearly agree, and 21_12 was taken."))


def _resistance(scan: Scan, stated: str | None, ports: int) -> str:
    """Return the reference impedances. After a bare R, they stand in comments."""
    try:
        commented = {tuple(map(float, text.split())) for text in scan.port_impedances}
    except ValueError:
        commented = {(np.nan,)}
    first = next(iter(commented), ())
    if stated == "" and commented:
        if len(commented) > 1 or len(first) != 2 * ports or any(first[1::2]):
            cause = "the port impedances in its comments are complex or vary"
            raise InputError(cause, "Export it normalised to 50 Ω.")
        return " ".join(map(str, first[::2]))
    if stated == "":
        scan.warnings.append(Remark("unit_assumed", "R has no value in the option line, so 50 Ω was taken."))
    taken = _reference(scan.keywords.get("reference", stated or "50"), ports)
    if commented - {tuple(taken.view(float).tolist())}:
        text = "port impedances in comments were not used. Export it normalised to 50 Ω."
        scan.warnings.append(Remark("not_used", text))
    return stated or "50"


def _reference(text: str, ports: int) -> ComplexArray:
    try:
        ohms = np.array([complex(word.strip(",").replace(",", ".")) for word in text.split()])
    except ValueError:
        ohms = np.array([])
    if len(ohms) not in (1, ports) or not (np.isfinite(ohms) & (ohms.real > 1e-6) & (abs(ohms) < 1e9)).all():
        raise InputError(f"{quoted(text)} is no reference impedance", "Give one above zero, such as R 50.")
    return np.broadcast_to(ohms, ports).astype(complex)


def _converted(
    records: FloatArray, options: dict[str, str], keywords: dict[str, str], reference: ComplexArray
) -> ComplexArray:
    from skrf.io.touchstone import Touchstone

    layout = _matrix_format(keywords)
    order = "12_21" if layout != "full" else keywords.get("two-port data order", "21_12")
    # Version 1 gives Y, Z, G and H already divided by the reference, so they convert against 1 ohm.
    ohms = reference.real if keywords.get("version", "1").startswith("2") else np.ones(len(reference))
    head = [
        "[Version] 2.0",
        f"# hz {options['kind']} {options['form']} r 50",
        f"[Number of Ports] {len(reference)}",
        f"[Two-Port Data Order] {choice(order, ('12_21', '21_12'), 'data order')}",
        f"[Reference] {' '.join(map(str, ohms))}",
        f"[Matrix Format] {layout}",
        "[Network Data]",
    ]
    rows = (f"{i} {' '.join(map(repr, row))}" for i, row in enumerate(records[:, 1:].tolist(), 1))
    clean = io.StringIO("\n".join([*head, *rows, "[End]"]))
    clean.name = "clean.ts"
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.asarray(Touchstone(clean).s, dtype=complex)
    except (ValueError, IndexError, np.linalg.LinAlgError):
        cause = f"these {options['kind'].upper()} parameters cannot be turned into S parameters"
        raise InputError(cause, "Export S parameters.") from None


def _described(origin: Origin, scan: Scan, options: dict[str, str], reference: ComplexArray) -> Origin:
    ohms = ", ".join(dict.fromkeys(f"{z:g}" if z.imag else f"{z.real:g}" for z in reference))
    unit = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}[options["unit"]]
    origin = origin.noting(
        f"{len(reference)}-port Touchstone file, {options['kind'].upper()} parameters as"
        f" {options['form'].upper()}, frequencies in {unit}, reference {ohms} Ω."
    ).warning(*scan.warnings[:10])
    if not np.isin(reference, (SYSTEM_OHM, 75)).all():
        origin = origin.warning(
            Remark(
                "unusual_reference",
                f"the reference impedance is {ohms} Ω, which is unusual. Check the option line.",
            )
        )
    return origin
