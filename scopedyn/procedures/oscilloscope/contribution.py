"""An oscilloscope's contribution as rows for a budget, from a scope file or a stored characterisation."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import Remark
from scopedyn.core.version import FORMAT
from scopedyn.loaders.text import PathLike, read_text
from scopedyn.procedures.oscilloscope.characterisation import characterise
from scopedyn.procedures.oscilloscope.figures import by_metric
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.pulses.discharge import stored_second_peak

METHODS = ("propagation", "envelope")
# The rows by kind, each with its name and its distribution. A chain's other unknowns bring their own.
_ROWS = {
    "deviation": ("deviation, not corrected", "normal"),
    "calibration": ("calibration data", "normal"),
    "model": ("unknown phase, and gain above the calibrated range", "rectangular"),
    "regularisation": ("what the correction cannot restore", "normal"),
    "row_1": ("input impedance (row 1)", "normal"),
    "row_2": ("uncertainty of S11 (row 2)", "normal"),
    "row_3a": ("phase of the gain (row 3a)", "normal"),
    "row_4a": ("uncertainty of the gain (row 4a)", "normal"),
    "sampling": ("sampling", "rectangular"),
    "quantisation": ("quantisation", "rectangular"),
}


@dataclass(frozen=True)
class Term:
    """One row: a standard uncertainty in percent of the metric."""

    kind: str
    source: str
    standard_percent: float
    distribution: str

    @classmethod
    def of(cls, kind: str, percent: float, *named: str) -> "Term":
        """Return a row of a known kind, or one `named` by its label and its distribution."""
        label, distribution = named or _ROWS[kind]
        return cls(kind, f"Oscilloscope: {label}", abs(_finite(percent)), distribution)


@dataclass(frozen=True)
class Contribution:
    """Rows by metric. Where `corrected` is set they leave out the deviation, which the user must remove."""

    terms: Mapping[str, tuple[Term, ...]]
    incomplete: bool
    origin: Origin
    deviation_percent: Mapping[str, float]
    corrected: bool
    readouts: tuple[float, ...]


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
    figures = by_metric(fields) | fields.get("optional", stored_second_peak(fields))
    unknowns = propagation.get("unknowns", {}) if method == "propagation" else {}
    terms = {metric: tuple(_terms(own, unknowns, method, corrected)) for metric, own in figures.items()}
    how = f"{propagation['phase']} phase and a {settings['source']} source"
    notes = [
        Remark("scope_method", f"its contribution is by the {method} method, with {how}."),
        Remark("pulse", str(fields["assumptions"][0])),
    ]
    if corrected:
        text = "its deviation is left out, as the readings are declared corrected for it."
        notes.append(Remark("declared_corrected", text))
    if settings["sample_rate"] is None or settings["bits"] is None:
        text = "its sampling and quantisation terms need sample_rate and bits, and are else left out."
        notes.append(Remark("no_digitiser_terms", text))
    codes = fields.get("warning_codes") or ["stored_warning"] * len(fields["warnings"])
    warnings = [Remark(str(code), str(text)) for code, text in zip(codes, fields["warnings"], strict=True)]
    said = [
        tuple(own.headed(f"Oscilloscope {quoted(fields['name'])}") for own in each)
        for each in (notes, warnings)
    ]
    deviation = {metric: _finite(own["deviation_percent"]) for metric, own in figures.items()}
    incomplete, readouts = bool(fields[method]["incomplete"]), tuple(map(_finite, fields["readouts"]))
    return Contribution(terms, incomplete, Origin(origin.files, *said), deviation, corrected, readouts)


def _finite(value: Any) -> float:
    if isinstance(value, str | bool) or not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def _terms(
    own: Mapping[str, Any], unknowns: Mapping[str, Any], method: str, corrected: bool
) -> Iterator[Term]:
    if method == "propagation":
        # The other unknowns have rows of their own.
        model = math.hypot(own["from_phase_percent"], own["from_continuation_percent"]) if unknowns else None
        sizes = {
            "deviation": None if corrected else own["deviation_percent"],
            "calibration": own["from_data_percent"],
            "model": own["from_model_percent"] if model is None else model,
        }
    else:
        rows = own["components_percent"]
        worse = None if rows["2a"] is None else max(rows["2a"], rows["2b"])
        sizes = {"row_1": rows["1"], "row_2": worse, "row_3a": rows["3a"], "row_4a": rows["4a"]}
    yield from (Term.of(kind, size) for kind, size in sizes.items() if size is not None)
    for kind, unknown in unknowns.items():
        yield Term.of(
            kind, own["unknowns_percent"][kind], str(unknown["label"]), str(unknown["distribution"])
        )
    for kind in ("sampling", "quantisation"):
        if (size := own[f"{kind}_percent"]) is not None:
            yield Term.of(kind, size)
