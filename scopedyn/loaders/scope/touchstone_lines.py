"""The lines of a Touchstone file: its options, its keywords and its numbers."""

import re
from dataclasses import dataclass, field

import numpy as np

from scopedyn.core import caps
from scopedyn.core.errors import InputError, quoted, suggestion
from scopedyn.core.remarks import Remark
from scopedyn.core.response import MAX_POINTS

_OPTIONS = {
    "unit": ("hz", "khz", "mhz", "ghz"),
    "kind": ("s", "y", "z", "g", "h"),
    "form": ("ma", "db", "ri"),
}
_KEYWORDS = (
    "version", "number of ports", "two-port data order", "number of frequencies", "reference", "end",
    "number of noise frequencies", "mixed-mode order", "begin information", "end information", "network data",
    "noise data", "matrix format",
)  # fmt: skip
_TIME_UNITS = {"sec", "second", "seconds", "ms", "us", "µs", "ns", "ps"}
_LONGEST_LINE = 250_000
EXPORT = "Export a frequency sweep from the network analyser again."


@dataclass
class Scan:
    """What a pass over the lines finds."""

    options: dict[str, str] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    data: list[tuple[int, list[float]]] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    port_impedances: set[str] = field(default_factory=set)


def scanned(content: str) -> Scan:
    scan, keyword, points, count = Scan(), "", 0, 0
    caps.at_most(content.count("\n"), 10 * MAX_POINTS, "lines", "Export fewer points.")
    for number, line in enumerate(content.replace("−", "-").split("\n"), 1):
        line, _, comment = line.partition("!")
        line = line.strip().strip('";,').strip()
        if comment.strip().casefold().startswith("port impedance") and len(scan.port_impedances) < 200:
            scan.port_impedances.add(" ".join(comment.strip()[len("port impedance") :].split()))
        if comment and len(scan.comments) < 200:
            scan.comments.append(comment.strip())
        if not line or (keyword in ("noise data", "begin information", "end") and line[0] != "["):
            continue
        try:
            if line[0] == "#":
                _take_options(scan, line[1:], number)
            elif line[0] == "[":
                name, _, value = line[1:].partition("]")
                keyword = _keyword(scan, name, number)
                scan.keywords[keyword] = value.strip().casefold()
            elif keyword == "reference" and str(len(scan.keywords[keyword].split())) != stated_ports(scan):
                scan.keywords[keyword] += " " + line
            elif line[0].isalpha() and not scan.data and line[:3].casefold() not in ("nan", "inf"):
                scan.comments.append(line)
                scan.warnings.append(
                    Remark("line_left_out", f"line {number} is neither data nor a comment, and was left out.")
                )
            else:
                caps.at_most(len(line), _LONGEST_LINE, "letters in one line", EXPORT)
                scan.data.append((number, numbers := _numbers(line)))
                # Only the line that begins a point has an odd count: its frequency, and then pairs.
                points, count = points + len(numbers) % 2, count + len(numbers)
                caps.at_most(points, MAX_POINTS, "points", "Export fewer points.")
                caps.at_most(count, caps.TABLE_CELLS, "numbers", "Export fewer points or ports.")
        except InputError as error:
            error.line = number
            raise
    return scan


def _keyword(scan: Scan, written: str, number: int) -> str:
    """Return a keyword as the format spells it. One that is nearly so would change the data unseen."""
    name = " ".join(written[:100].casefold().replace("-", " ").replace("_", " ").split())
    known = {keyword.replace("-", " "): keyword for keyword in _KEYWORDS}
    if name in known:
        return known[name]
    if "begin information" in scan.keywords and "end information" not in scan.keywords:
        return "begin information"
    from difflib import get_close_matches

    if get_close_matches(name, known, cutoff=0.75):
        raise InputError(f"[{written[:60]}] is no keyword of Touchstone", suggestion(name, _KEYWORDS))
    scan.warnings.append(Remark("not_used", f"the keyword {quoted(written)} in line {number} was not used."))
    return name


def stated_ports(scan: Scan) -> str:
    return scan.keywords.get("number of ports", "")


def _take_options(scan: Scan, line: str, number: int) -> None:
    """Take the words of an option line in any order. Some programs start their comments with # too."""
    impedances = r"(?<![a-z])r\s*((?:[(\d.+-][\d.,e+\-j()]*\s*)+)(?:ohms?\b)?"
    line = re.sub(r";|(?<!\d),|,(?!\d)", " ", line[:2000].casefold())
    resistance, words = re.search(impedances, line), re.sub(impedances, " ", line).split()
    options = {key: word for word in words for key, known in _OPTIONS.items() if word in known}
    options |= {"r": resistance[1]} if resistance else {"r": ""} if "r" in words else {}
    strange = [word for word in words if word not in (*options.values(), "r")]
    if len(options) > 1 and "unit" not in options and (words.count("s") > 1 or _TIME_UNITS & set(words)):
        raise InputError("this is a time sweep, not a frequency sweep", EXPORT)
    if len(strange) >= max(len(options), 1):
        scan.comments += [line.strip()] * (len(scan.comments) < 200)
        if re.match(r" *[+-]?\.?\d|[^:=]+[:=] *[+-]?\.?\d", line):
            scan.warnings.append(
                Remark("line_left_out", f"line {number} is no option line, and was left out.")
            )
        return
    if strange:
        remedy = "Write it as in: # GHz S RI R 50"
        raise InputError(f"the option line has the unknown word {quoted(strange[0])}", remedy)
    if not scan.options:
        scan.options = options
    elif options and options != scan.options:
        scan.warnings.append(
            Remark(
                "line_left_out", f"the second option line, line {number}, was ignored, as the format asks."
            )
        )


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
        # Minus infinity is a zero in dB, which is checked once the format is known.
        if not -1e300 < numbers[-1] < 1e300 and numbers[-1] != -np.inf:
            raise InputError(f"{quoted(word)} is not a finite number", "Correct it, or remove the row.")
    return numbers
