"""Cells and sections that every report has."""

import math
from itertools import takewhile
from pathlib import Path

from scopedyn.core.remarks import READING
from scopedyn.core.result import Result, plain
from scopedyn.core.version import __version__
from scopedyn.reports.document import Bullets, Cell, Facts, Paragraph, Section, Table, Tone
from scopedyn.reports.layouts.settings import in_words

VERDICT_TONES: dict[str, Tone] = {"pass": "good", "fail": "bad"}
VERDICT_TONES |= {"conditional pass": "caution", "conditional fail": "caution"}


def number(value: float | None, spec: str = ".3f", tone: Tone = "plain") -> Cell:
    """Return a cell with a formatted number, or with "n/a" for one that was not evaluated."""
    if value is None or math.isnan(value):
        return Cell("n/a", tone="muted")
    return Cell(format(value, spec.replace("+.", "+z.") if spec[0] == "+" else "z" + spec), value, tone)


def time_unit(seconds: float) -> tuple[str, float]:
    """Return the unit in which to plot a time as long as this, and how many of it make a second."""
    return ("ns", 1e9) if seconds < 2e-6 else ("µs", 1e6) if seconds < 2e-3 else ("ms", 1e3)


def signal_label(unit: str) -> str:
    return {"A": "Current (A)", "V": "Voltage (V)", "": "Signal"}.get(unit, f"Signal ({unit})")


def marks(result: Result) -> list[str]:
    """Return the marks that a result earns by its inputs."""
    return ["SIMULATED DATA"] if result.simulated else []


def caveats(result: Result) -> list[Section]:
    """Return the warnings, which the terminal shows too, and the assumptions of the model."""
    assumed = [own for own in result.assumptions if own.code != READING]
    sections = [
        Section("Warnings", [Bullets(result.warnings, "caution")], brief=True) if result.warnings else None,
        Section("Assumptions", [Bullets(assumed)]) if assumed else None,
    ]
    return [section for section in sections if section]


def provenance(result: Result, *, reading: bool = True) -> Section:
    """Return the inputs with their checksums, the notes on `reading` them, the settings and the version."""
    # The folder that all inputs share says nothing to a reader, and may name other customers.
    paths = [Path(file.file).parts for file in result.inputs]
    folders = [parts[:-1] for parts in paths if len(parts) > 1]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))))
    files: list[list[str | Cell]] = [
        ["/".join(parts[shared:] or parts) + " (simulated)" * file.simulated, Cell(file.sha256, tone="muted")]
        for file, parts in zip(result.inputs, paths, strict=True)
    ]
    settings = list(in_words(plain(result.settings)))
    notes = [own for own in result.assumptions if reading and own.code == READING]
    units = " A setting without a unit is in SI units." * bool(settings)
    return Section(
        "Inputs and settings",
        [
            *([Table(["File", "SHA-256"], files, align="ll")] if files else []),
            *([Bullets(notes)] if notes else []),
            *([Facts(settings)] if settings else []),
            Paragraph(f"Computed by scopedyn {__version__}.{units}", "muted"),
        ],
    )
