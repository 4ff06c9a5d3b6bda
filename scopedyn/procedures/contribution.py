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
from scopedyn.procedures.oscilloscope import characterise
from scopedyn.procedures.scope_result import Characterisation
from scopedyn.pulses.metrics import METRICS

METHODS = ("propagation", "envelope")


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
    name, propagation = fields["name"], fields["propagation"]
    corrected = method == "propagation" and bool(propagation["corrected"])
    terms = {
        metric: tuple(
            Term(f"Oscilloscope: {source}", abs(_finite(percent)), distribution)
            for source, percent, distribution in _rows(fields, method, metric)
            if percent is not None
        )
        for metric in METRICS
    }
    how = f"its contribution is by the {method} method" + (
        f", with {propagation['phase']} phase and a {fields['settings']['source']} source."
        if method == "propagation"
        else "."
    )
    notes = [how, str(fields["assumptions"][0])]
    if corrected:
        notes.append("its deviation is left out, as the readings are declared corrected for it.")
    if fields["settings"]["sample_rate"] is None or fields["settings"]["bits"] is None:
        notes.append(
            "a sampling or quantisation term is left out where its file gives no sample_rate or bits."
        )
    said = [
        tuple(f"Oscilloscope {quoted(name)}: {text}" for text in texts)
        for texts in (notes, fields["warnings"])
    ]
    early, late = map(_finite, fields["readouts"])
    deviation = {metric: _finite(propagation["deviation_percent"][metric]) for metric in METRICS}
    origin = Origin(origin.files, *said)
    return Contribution(
        terms, bool(fields[method]["incomplete"]), origin, deviation, corrected, (early, late)
    )


def _finite(value: Any) -> float:
    if isinstance(value, str | bool) or not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def _rows(fields: Mapping[str, Any], method: str, metric: str) -> Iterator[tuple[str, float | None, str]]:
    if method == "propagation":
        own = fields["propagation"]
        if not own["corrected"]:
            yield "deviation, not corrected", own["deviation_percent"][metric], "normal"
        yield "calibration data", own["from_data_percent"][metric], "normal"
        yield "phase and continuation", own["from_model_percent"][metric], "rectangular"
    else:
        rows = {row: values[metric] for row, values in fields["envelope"]["components_percent"].items()}
        yield "input impedance (row 1)", rows["1"], "normal"
        yield (
            "uncertainty of S11 (row 2)",
            None if rows["2a"] is None else max(rows["2a"], rows["2b"]),
            "normal",
        )
        yield "phase of the gain (row 3a)", rows["3a"], "normal"
        yield "uncertainty of the gain (row 4a)", rows["4a"], "normal"
    yield "sampling", fields["digitiser"]["sampling_percent"][metric], "rectangular"
    yield "quantisation", fields["digitiser"]["quantisation_percent"][metric], "rectangular"
