"""An oscilloscope's contribution as rows for a budget, from a scope file or a stored characterisation."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.version import FORMAT
from scopedyn.loaders.text import PathLike, read_text
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.pulses.metrics import METRICS

METHODS = ("propagation", "envelope")
DEVIATION = "deviation, not corrected"


@dataclass(frozen=True)
class Term:
    """One row: a standard uncertainty in percent of the metric."""

    source: str
    standard_percent: float
    distribution: str = "normal"


@dataclass(frozen=True)
class Contribution:
    """Rows by metric. Where `corrected` is set they leave out the deviation, which the user must remove."""

    terms: Mapping[str, tuple[Term, ...]]
    incomplete: bool
    origin: Origin
    deviation_percent: Mapping[str, float]
    corrected: bool
    readouts: tuple[float, float]


def scope_contribution(source: PathLike | Characterisation, *, method: str = "propagation") -> Contribution:
    """Return the rows of a scope file, of a result.json of `characterise`, or of such a result itself."""
    method = choice(method, METHODS, "method")
    if not isinstance(source, Characterisation) and is_stored(source):
        return _stored(source, method)
    result = source if isinstance(source, Characterisation) else characterise(source)
    return _contribution(result.to_dict(), method, Origin(result.inputs))


def is_stored(path: PathLike) -> bool:
    """Return whether a path names a stored result rather than a scope file."""
    return Path(path).suffix.casefold() == ".json"


def _stored(path: PathLike, method: str) -> Contribution:
    text = read_text(path)
    try:
        fields = json.loads(text.content)
        if fields["procedure"] != Characterisation.procedure:
            raise KeyError("procedure")
        if fields["format"] != FORMAT:
            cause = f"this version of scopedyn reads format {FORMAT}, not {quoted(fields['format'])}"
            raise InputError(cause, "Upgrade scopedyn.", file=text.origin.name)
        files = (replace(text.origin.files[0], simulated=bool(fields["simulated"])),)
        return _contribution(fields, method, Origin(files))
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        cause = "this is not a whole result.json of scopedyn characterise"
        raise InputError(cause, "Run characterise with --out again.", file=text.origin.name) from None


def _contribution(fields: Mapping[str, Any], method: str, origin: Origin) -> Contribution:
    propagation, settings = fields["propagation"], fields["settings"]
    corrected = method == "propagation" and bool(propagation["corrected"])
    figures = _by_metric(fields)
    terms = {
        metric: tuple(
            Term(f"Oscilloscope: {source}", abs(_finite(percent)), distribution)
            for source, percent, distribution in _rows(own, method, corrected)
            if percent is not None
        )
        for metric, own in figures.items()
    }
    how = f"{propagation['phase']} phase and a {settings['source']} source"
    notes = [f"its contribution is by the {method} method, with {how}.", str(fields["assumptions"][0])]
    if corrected:
        notes.append("its deviation is left out, as the readings are declared corrected for it.")
    if settings["sample_rate"] is None or settings["bits"] is None:
        notes.append("its sampling and quantisation terms need sample_rate and bits, and are else left out.")
    head = f"Oscilloscope {quoted(fields['name'])}"
    said = [tuple(f"{head}: {text}" for text in texts) for texts in (notes, fields["warnings"])]
    early, late = map(_finite, fields["readouts"])
    deviation = {metric: _finite(own["deviation_percent"]) for metric, own in figures.items()}
    incomplete = bool(fields[method]["incomplete"])
    return Contribution(terms, incomplete, Origin(origin.files, *said), deviation, corrected, (early, late))


def _by_metric(fields: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Return each metric's figures in the form that the second peak's have."""
    names = ("deviation_percent", "from_data_percent", "from_model_percent")
    tables = {name: fields["propagation"][name] for name in names} | fields["digitiser"]
    rows = fields["envelope"]["components_percent"]
    figures: dict[str, Mapping[str, Any]] = {
        metric: {name: values[metric] for name, values in tables.items()}
        | {"components_percent": {row: values[metric] for row, values in rows.items()}}
        for metric in METRICS
        if fields["nominal"][metric] is not None
    }
    return figures | ({"second_peak": fields["second_peak"]} if fields["second_peak"] else {})


def _finite(value: Any) -> float:
    if isinstance(value, str | bool) or not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def _rows(own: Mapping[str, Any], method: str, corrected: bool) -> Iterator[tuple[str, float | None, str]]:
    if method == "propagation":
        if not corrected:
            yield DEVIATION, own["deviation_percent"], "normal"
        yield "calibration data", own["from_data_percent"], "normal"
        yield "phase and continuation", own["from_model_percent"], "rectangular"
    else:
        rows = own["components_percent"]
        yield "input impedance (row 1)", rows["1"], "normal"
        yield (
            "uncertainty of S11 (row 2)",
            None if rows["2a"] is None else max(rows["2a"], rows["2b"]),
            "normal",
        )
        yield "phase of the gain (row 3a)", rows["3a"], "normal"
        yield "uncertainty of the gain (row 4a)", rows["4a"], "normal"
    yield "sampling", own["sampling_percent"], "rectangular"
    yield "quantisation", own["quantisation_percent"], "rectangular"
