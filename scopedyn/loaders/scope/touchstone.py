"""Touchstone 1 and 2 as instruments really write them.

The lines are checked here, where an error can name them. scikit-rf then gets a clean copy to convert.
"""

import io
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from scopedyn.core import caps
from scopedyn.core.arrays import ComplexArray, FloatArray, IntArray
from scopedyn.core.errors import InputError, choice, located, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.response import MAX_POINTS, SYSTEM_OHM
from scopedyn.loaders.scope.frequencies import axis_of, hertz_per
from scopedyn.loaders.text import PathLike, read_text

MAX_PORTS = 64
_SUFFIX = re.compile(r"\.[syzgh](\d{1,3})p", re.IGNORECASE)
_OPTIONS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "kind": ("s", "y", "z", "g", "h"),
    "form": ("ma", "db", "ri"),
}
_TIME_UNITS = {"sec", "second", "seconds", "ms", "us", "µs", "ns", "ps"}
_NOISE_NUMBERS = 5
_LONGEST_LINE = 250_000
_EXPORT = "Export a frequency sweep from the network analyser again."


@dataclass(frozen=True, eq=False)
class Scattering:
    """S parameters with shape (points, ports, ports), each port's reference impedance, and the file lines."""

    frequency: FloatArray
    s: ComplexArray
    reference: ComplexArray
    lines: IntArray
    origin: Origin
    comments: tuple[str, ...] = ()


@dataclass
class _Scan:
    """What a pass over the lines finds."""

    options: dict[str, str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[tuple[int, list[float]]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def is_touchstone(path: PathLike) -> bool:
    """Return whether a file's name marks it as Touchstone."""
    suffix = Path(path).suffix
    return suffix.casefold() in (".ts", ".snp") or bool(_SUFFIX.fullmatch(suffix))


def read_touchstone(path: PathLike) -> Scattering:
    """Read a Touchstone file of any kind of parameter, as S parameters."""
    text = read_text(path)
    with located(text.origin.name):
        scan = _scan(text.content)
        if not scan.data:
            raise InputError("the file has no rows of data", _EXPORT)
        if scan.options is None:
            scan.warnings.append("there is no option line, so the defaults were taken: GHz, S, MA, 50 Ω.")
        options = {"unit": "ghz", "kind": "s", "form": "ma", "r": "50"} | (scan.options or {})
        ports = _ports(scan, Path(path).suffix)
        lines, records = _records(scan, ports)
        with np.errstate(over="ignore"):
            frequency = records[:, 0] * hertz_per(options["unit"])
        if len(frequency) > 1 and (np.ptp(frequency) == 0 or frequency.max() < 100):
            raise InputError("this is a time sweep: the first column is no range of frequencies", _EXPORT)
        reference = _reference(scan.keywords.get("reference", options["r"]), ports)
        s = _converted(records, options, scan.keywords, reference)
        for at in np.flatnonzero(~np.isfinite(s).all(axis=(1, 2)))[:1]:
            raise InputError("these values give no finite S parameters", "Correct them.", line=int(lines[at]))
    axis = axis_of(frequency, lines, _described(text.origin, scan, options, reference))
    return Scattering(axis.frequency, axis.mean(s), reference, axis.lines, axis.origin, tuple(scan.comments))


def _scan(content: str) -> _Scan:
    scan, keyword, points, count = _Scan(), "", 0, 0
    caps.at_most(content.count("\n"), 10 * MAX_POINTS, "lines", "Export fewer points.")
    for number, line in enumerate(content.replace("−", "-").split("\n"), 1):
        line, _, comment = line.partition("!")
        line = line.strip().strip('";,').strip()
        if comment and len(scan.comments) < 200:
            scan.comments.append(comment.strip())
        if not line or (keyword in ("noise data", "begin information", "end") and line[0] != "["):
            continue
        try:
            if line[0] == "#":
                _take_options(scan, line[1:], number)
            elif line[0] == "[":
                name, _, value = line[1:].partition("]")
                keyword = " ".join(name.casefold().split())
                scan.keywords[keyword] = value.strip().casefold()
            elif keyword == "reference" and str(len(scan.keywords[keyword].split())) != _stated_ports(scan):
                scan.keywords[keyword] += " " + line
            elif line[0].isalpha() and not scan.data and line[:3].casefold() not in ("nan", "inf"):
                scan.warnings.append(f"line {number} is neither data nor a comment, and was left out.")
            else:
                caps.at_most(len(line), _LONGEST_LINE, "letters in one line", _EXPORT)
                scan.data.append((number, numbers := _numbers(line)))
                # Only the line that begins a point has an odd count: its frequency, and then pairs.
                points, count = points + len(numbers) % 2, count + len(numbers)
                caps.at_most(points, MAX_POINTS, "points", "Export fewer points.")
                caps.at_most(count, caps.TABLE_CELLS, "numbers", "Export fewer points or ports.")
        except InputError as error:
            error.line = number
            raise
    return scan


def _stated_ports(scan: _Scan) -> str:
    return scan.keywords.get("number of ports", "")


def _take_options(scan: _Scan, line: str, number: int) -> None:
    """Take the words of an option line in any order. Some programs start their comments with # too."""
    impedances = r"(?<![a-z])r\s*((?:[(\d.+-][\d.,e+\-j()]*\s*)+)(?:ohms?\b)?"
    line = re.sub(r";|(?<!\d),|,(?!\d)", " ", line[:2000].casefold())
    resistance, words = re.search(impedances, line), re.sub(impedances, " ", line).split()
    options = {key: word for word in words for key, known in _OPTIONS.items() if word in known}
    options |= {"r": resistance[1]} if resistance else {}
    strange = [word for word in words if word not in options.values()]
    if len(options) > 1 and "unit" not in options and (words.count("s") > 1 or _TIME_UNITS & set(words)):
        raise InputError("this is a time sweep, not a frequency sweep", _EXPORT)
    if len(strange) >= max(len(options), 1):
        return
    if strange:
        remedy = "Write it as in: # GHz S RI R 50"
        raise InputError(f"the option line has the unknown word {quoted(strange[0])}", remedy)
    if not scan.options:
        scan.options = options
    elif options and options != scan.options:
        scan.warnings.append(f"the second option line, line {number}, was ignored, as the format asks.")


def _numbers(line: str) -> list[float]:
    words = line.replace(";", " ").split()
    if "," in line:
        separates = "." in line or len(words) == 1 or any(word.endswith(",") for word in words)
        words = line.replace(",", " " if separates else ".").replace(";", " ").split()
    numbers = []
    for word in words:
        try:
            numbers.append(float(word.strip('"')))
        except ValueError:
            numbers.append(np.nan)
        if not -1e300 < numbers[-1] < 1e300:
            raise InputError(f"{quoted(word)} is not a finite number", "Correct it, or remove the row.")
    return numbers


def _ports(scan: _Scan, suffix: str) -> int:
    named = _SUFFIX.fullmatch(suffix)
    widths = {len(numbers) for _, numbers in scan.data}
    stated = _stated_ports(scan) or (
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


def _records(scan: _Scan, ports: int) -> tuple[IntArray, FloatArray]:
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
        raise InputError(f"the file promises {quoted(promised)} frequencies but has {len(records)}", _EXPORT)
    return np.array(lines), np.array(records)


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


def _described(origin: Origin, scan: _Scan, options: dict[str, str], reference: ComplexArray) -> Origin:
    ohms = ", ".join(dict.fromkeys(f"{z:g}" if z.imag else f"{z.real:g}" for z in reference))
    unit = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz"}[options["unit"]]
    origin = origin.noting(
        f"{len(reference)}-port Touchstone file, {options['kind'].upper()} parameters as"
        f" {options['form'].upper()}, frequencies in {unit}, reference {ohms} Ω."
    ).warning(*scan.warnings[:10])
    if not np.isin(reference, (SYSTEM_OHM, 75)).all():
        origin = origin.warning(
            f"the reference impedance is {ohms} Ω, which is unusual. Check the option line."
        )
    if "r" not in (scan.options or {}) and any(
        c.casefold().startswith("port impedance") for c in scan.comments
    ):
        origin = origin.warning("port impedances in comments were not used. Export it normalised to 50 Ω.")
    return origin
