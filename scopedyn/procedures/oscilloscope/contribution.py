"""An oscilloscope's contribution as rows for a budget, from a scope file or a stored characterisation."""

import json
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scopedyn.core.errors import InputError, choice, quoted
from scopedyn.core.origin import Origin
from scopedyn.core.remarks import READING, Remark
from scopedyn.core.version import FORMAT
from scopedyn.loaders.text import PathLike, read_text
from scopedyn.procedures.oscilloscope import figures
from scopedyn.procedures.oscilloscope.evaluation import characterised
from scopedyn.procedures.oscilloscope.result import Characterisation
from scopedyn.procedures.oscilloscope.scope import Scope, load_scope
from scopedyn.procedures.oscilloscope.stimulus import Stimulus, stimulus_of
from scopedyn.pulses.discharge import stored_second_peak

METHODS = ("propagation", "envelope")
# A row below this many percent prints as zero.
NOTHING = 5e-4
# The rows by kind, each with its name and its distribution. A chain's other unknowns bring their own.
_ROWS = {
    "deviation": ("deviation, not corrected", "normal"),
    "calibration": ("calibration data", "normal"),
    "model": ("unknown phase, and gain above the calibrated range", "rectangular"),
    "unknowns": ("all that is unknown of its response", "rectangular"),
    "regularisation": ("what the correction cannot restore", "normal"),
    "smoothing": ("smoothing and aliasing of single records", "normal"),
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
    """Rows by metric. `nominal` has every metric of its pulse, with None for one that it has no rows for."""

    terms: Mapping[str, tuple[Term, ...]]
    incomplete: bool
    origin: Origin
    readouts: tuple[float, ...]
    limits_bandwidth: float | None
    nominal: Mapping[str, float | None]
    # What each metric of the pulse should read as, corrected or not as the rows assume.
    expected: Mapping[str, float | None]

    def without(self, kinds: Collection[str]) -> "Contribution":
        """Return the contribution less its rows of some kinds, and less its notes on them."""
        terms = {
            name: tuple(term for term in own if term.kind not in kinds) for name, own in self.terms.items()
        }
        notes = tuple(note for note in self.origin.notes if note.code not in kinds)
        return replace(self, terms=terms, origin=replace(self.origin, notes=notes))


def scope_contribution(
    source: PathLike | Characterisation, *, method: str = "propagation", uncorrected: bool = False
) -> Contribution:
    """Return the rows of a scope file, of a result.json of `characterise`, or of such a result itself.

    They leave out a deviation that is declared corrected, unless the readings are known to be `uncorrected`.
    """
    method = choice(method, METHODS, "method")
    if not isinstance(source, Characterisation) and is_stored(source):
        return _stored(source, method, uncorrected)
    if not isinstance(source, Characterisation):
        scope = load_scope(source)
        return contribution_of(scope, stimulus_of(scope), method)
    return _contribution(source.to_dict(), method, Origin(source.inputs), uncorrected)


def contribution_of(scope: Scope, stimulus: Stimulus, method: str) -> Contribution:
    """Return the rows of a loaded oscilloscope for a pulse, computing no more than they need."""
    return scope_contribution(characterised(scope, stimulus, brief=method != "envelope"), method=method)


def is_stored(path: PathLike) -> bool:
    """Return whether a path names a stored result rather than a scope file."""
    return Path(path).suffix.casefold() == ".json"


def _stored(path: PathLike, method: str, uncorrected: bool) -> Contribution:
    text = read_text(path)
    try:
        fields = json.loads(text.content)
        if fields["procedure"] != Characterisation.procedure:
            raise KeyError("procedure")
        if fields["format"] != FORMAT:
            cause = f"this version of scopedyn reads format {FORMAT}, not {quoted(fields['format'])}"
            raise InputError(cause, "Upgrade scopedyn.", file=text.origin.name)
        files = (replace(text.origin.files[0], simulated=bool(fields["simulated"])),)
        return _contribution(fields, method, Origin(files), uncorrected)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        cause = "this is not a whole result.json of scopedyn characterise"
        raise InputError(cause, "Run characterise with --out again.", file=text.origin.name) from None


def _contribution(fields: Mapping[str, Any], method: str, origin: Origin, uncorrected: bool) -> Contribution:
    propagation, settings = fields["propagation"], fields["settings"]
    if method == "envelope" and fields.get("route", "certificate") != "certificate":
        raise InputError(
            "the envelope method needs a gain table and S11", "Use the propagation method.", file=origin.name
        )
    corrected = method == "propagation" and bool(propagation["corrected"]) and not uncorrected
    optional = fields["optional"] if "optional" in fields else stored_second_peak(fields)
    columns = figures.by_metric(fields) | optional
    # Of the unknowns, the envelope has only the level of a relative gain.
    listed = propagation.get("unknowns", {})
    unknowns = {kind: own for kind, own in listed.items() if method != "envelope" or kind == "dc_accuracy"}
    terms = {metric: tuple(_terms(own, unknowns, method, corrected)) for metric, own in columns.items()}
    how = f"{propagation['phase']} phase and a {settings['source']} source"
    assumed = zip(fields.get("assumption_codes", ["pulse"]), fields["assumptions"], strict=False)
    left_out = {READING, *listed.keys() - unknowns.keys()}
    notes = [
        Remark("scope_method", f"its contribution is by the {method} method, with {how}."),
        *(Remark(str(code), str(text)) for code, text in assumed if code not in left_out),
    ]
    if corrected:
        text = "its deviation is left out, as the readings are corrected for it."
        notes.append(Remark("declared_corrected", text))
    if settings["sample_rate"] is None or settings["bits"] is None:
        text = "its sampling and quantisation terms need sample_rate and bits, and are else left out."
        notes.append(Remark("sampling", text))
    codes = fields.get("warning_codes") or ["stored_warning"] * len(fields["warnings"])
    doubts = [Remark(str(code), str(text)) for code, text in zip(codes, fields["warnings"], strict=True)]
    said = [
        tuple(own.headed(f"Oscilloscope {quoted(fields['name'])}") for own in each)
        for each in (notes, doubts)
    ]
    band = fields.get("limits_bandwidth")
    return Contribution(
        terms,
        incomplete=bool(fields[method]["incomplete"]),
        origin=Origin(origin.files, *said),
        readouts=tuple(map(_finite, fields["readouts"])),
        limits_bandwidth=band and _finite(band),
        nominal=dict.fromkeys(fields["nominal"])
        | {name: _finite(own["nominal"]) for name, own in columns.items()},
        expected={name: own.get("nominal" if corrected else "reading") for name, own in columns.items()},
    )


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
            "model": own["from_model_percent"] if model is None else model if model > NOTHING else None,
        }
    else:
        rows = own["components_percent"]
        worse = None if rows["2a"] is None else max(rows["2a"], rows["2b"])
        sizes = {"row_1": rows["1"], "row_2": worse, "row_3a": rows["3a"], "row_4a": rows["4a"]}
    yield from (Term.of(kind, size) for kind, size in sizes.items() if size is not None)
    for kind, unknown in unknowns.items():
        if (size := own["unknowns_percent"][kind]) > NOTHING:
            yield Term.of(kind, size, str(unknown["label"]), str(unknown["distribution"]))
    for kind in ("sampling", "quantisation"):
        if (size := own[f"{kind}_percent"]) is not None:
            yield Term.of(kind, size)
