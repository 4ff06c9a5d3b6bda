"""Any one file: what is read from it, with the whole of a record to zoom into, or its text to edit."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from scopedyn.core.errors import InputError
from scopedyn.core.waveform import Waveform
from scopedyn.procedures.inspection import Inspection, WaveformInspection, inspect
from scopedyn.reports.document import Document, Figure
from scopedyn.reports.layouts.parts import signal_label, time_unit
from scopedyn.reports.publish import document_of
from scopedyn.reports.render.plotting import SERIES
from scopedyn.workbench import results
from scopedyn.workbench.folder import changed_meanwhile, version_of
from scopedyn.workbench.keys import data_of
from scopedyn.workbench.plots import Curve, Plot, plot_of, with_plots
from scopedyn.workbench.state import Asked, Page, Workbench, link

_EDITED = (".toml", ".csv", ".tsv", ".txt")


def page(workbench: Workbench, asked: Asked) -> Page:
    path = workbench.folder.path(asked["file"])
    task = workbench.tasks.get(
        ("file", asked["file"]), "Reading the file", lambda _: document_for(inspect(path), 4.2), keep=2
    )
    return Page(
        "file", path.name, {"task": task, "command": results.command("inspect", asked["file"])}, (task,)
    )


def document_for(result: Inspection, height: float = 2.8) -> Document:
    """Return what was read, with a record as a plot that zooms down to its samples."""
    document = document_of(result)
    if not isinstance(result, WaveformInspection):
        return with_plots(document)
    first, *others = document.sections
    blocks: list[Any] = [
        _whole(result._waveforms, height),
        *(own for own in first.blocks if not isinstance(own, Figure)),
    ]
    return with_plots(replace(document, sections=[replace(first, blocks=blocks), *others]))


def _whole(waveforms: Sequence[Waveform], height: float) -> Plot:
    shown = waveforms[: len(SERIES)]
    first = min(own.start for own in shown)
    last = max(own.start + own.interval * (len(own.samples) - 1) for own in shown)
    name, scale = time_unit(last - first)
    curves = [
        Curve(own.samples, scale * own.start, scale * own.interval, own.part or "record", colour)
        for own, colour in zip(shown, SERIES, strict=False)
    ]

    def draw(ax: Axes) -> None:
        for own in curves:
            ax.plot([], [], color=own.colour, label=own.name)
            ax.update_datalim([(own.start, own.samples.min()), (own.start, own.samples.max())])
        ax.margins(y=0.05)
        ax.set(
            xlim=(scale * first, scale * last), xlabel=f"Time ({name})", ylabel=signal_label(shown[0].unit)
        )
        if curves[1:]:
            ax.legend()

    caption = "Drag to zoom, down to single samples. A double click shows the whole record."
    return plot_of(Figure("", caption, draw, height=height), curves)


def take_file(workbench: Workbench, asked: Asked) -> str:
    folder = workbench.folder
    if not asked.files:
        raise InputError("there is nothing to take", "Drop a record, a table or a Touchstone file.")
    return link("file", file=folder.name_of(folder.add(folder.path("files"), asked.files)[0]))


def text_page(workbench: Workbench, asked: Asked) -> Page:
    text, error = workbench.folder.text(asked["file"]), None
    try:
        if asked["file"].casefold().endswith(".toml"):
            data_of(text, asked["file"])
    except InputError as found:
        error = found
    return Page("text", Path(asked["file"]).name, {"text": text, "was": version_of(text), "error": error})


def save_text(workbench: Workbench, asked: Asked) -> None:
    if not asked["file"].casefold().endswith(_EDITED) or not asked["text"].strip():
        raise InputError(
            "only a TOML file or a table is saved here, and not an empty one", file=asked["file"]
        )

    def change(text: str) -> str:
        if version_of(text) != asked["was"]:
            raise changed_meanwhile()
        return asked["text"]

    workbench.folder.rewrite(asked["file"], change)


ACTIONS = (take_file, save_text)
