"""One level of a calibration: its shots as they come, against the limits, each with its verdict."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from scopedyn.core.errors import InputError
from scopedyn.loaders.waveforms.selection import once_each
from scopedyn.procedures.generator.result import Level, verdict_of
from scopedyn.procedures.generator.setups import FACTORS
from scopedyn.pulses.record import RecordedPulse
from scopedyn.reports.document import Figure
from scopedyn.reports.layouts.generator.stated import stated
from scopedyn.reports.layouts.overlay import MAX_TRACES, draw_limits, mark, span, time_label
from scopedyn.reports.layouts.parts import signal_label, time_unit
from scopedyn.reports.render.plotting import BLUE, RED
from scopedyn.uncertainty.rounding import rounded
from scopedyn.workbench.bench import Entry, Judged
from scopedyn.workbench.edits import change_toml
from scopedyn.workbench.folder import name_parts
from scopedyn.workbench.job import Job
from scopedyn.workbench.keys import Keys, list_at, relative, table_at, with_value
from scopedyn.workbench.levels import Place, add_shots, checked, directory_of, list_shots, listing_of
from scopedyn.workbench.pages.calibration import choices_of, level_keys
from scopedyn.workbench.plots import Curve, Plot, plot_of
from scopedyn.workbench.state import Asked, Page, Workbench
from scopedyn.workbench.tasks import Progress

_OTHERS = "#9db7cc"


@dataclass(frozen=True)
class View:
    """A level as the page shows it. The `chosen` shot, by default the newest, stands out in the plots."""

    judged: Judged
    chosen: Entry | None
    plots: Sequence[Plot]
    # How many of each plot's unit of time make a second.
    scales: Sequence[float] = ()


def page(workbench: Workbench, asked: Asked) -> Page:
    job, index = Job(workbench, asked["file"]), asked.number("level")
    if index >= len(job.places):
        raise InputError("the job has no such level", "Go back to its set-up.", file=job.name)
    bench, listing, form, task = job.opened.value, job.listings[index], job.form, None
    if bench:
        purpose = ("level", job.name, index, asked["shot"])
        before = workbench.tasks.find(purpose)
        earlier = before.latest if before else None

        def work(progress: Progress) -> View:
            judged = bench.judge(index, listing, progress, exactly=False)
            return _view(judged, asked["shot"], bench.run.standard.unit, earlier)

        key = (bench, listing, bench.is_done(index, listing))
        task = workbench.tasks.get(purpose, "Measuring the shots", work, key=key, wait=0.6)
    form.error = job.opened.error or (task.error if task else None)
    keys = level_keys(FACTORS[job.standard.unit if job.standard else "A"].key)
    scopes = {"choices": choices_of(workbench, form, "scope") or {"": "as the job"}, "default": "as the job"}
    own = {"scope": scopes}
    values = job.values(
        place=job.places[index],
        task=task,
        measured=form.field("levels", index, "measured_voltage"),
        fields=[
            form.field("levels", index, key, **own.get(key, {})) for key in keys if key != "measured_voltage"
        ],
        stated=stated,
        figure=_figure,
        verdict_of=verdict_of,
        name_of=workbench.folder.name_of,
    )
    job.settle(index)
    return Page(
        "level", f"{job.places[index].label} · {job.title}", values, (job.opened, *filter(None, [task]))
    )


def _figure(entry: Entry, level: Level, name: str) -> str:
    """Return one shot's metric, rounded to match its uncertainty."""
    own, value = level.metrics[name], entry.record.metrics.get(name) if entry.record else None
    spread = (entry.shot.expanded[name] if entry.shot else None) or own.expanded
    if value is None:
        return "–"
    return rounded(own.scale * value, own.scale * spread)[0] if spread else f"{own.scale * value:.4g}"


def _view(judged: Judged, name: str, unit: str, earlier: View | None) -> View:
    newest = max(reversed(judged.entries), key=lambda entry: entry.changed, default=None)
    chosen = next((entry for entry in judged.entries if entry.name == name), newest)
    others = [own for own in judged.entries if own.counts and own is not chosen][-MAX_TRACES:]
    drawn = [(own, own.record.pulse) for own in (*others, chosen) if own and own.record]
    if not drawn:
        return View(judged, chosen, ())
    if earlier and earlier.plots and not judged.settled:
        # A new shot goes out at once, over the limits and marks as they were drawn for the shots before it.
        pairs = zip(earlier.plots, earlier.scales, strict=True)
        plots = [replace(own, curves=list(_curves(drawn, chosen, scale))) for own, scale in pairs]
        return View(judged, chosen, plots, earlier.scales)
    pulses = [pulse for own, pulse in drawn if own.counts] or [drawn[-1][1]]
    limits = (
        {key: (own.lower, own.upper) for key, own in judged.level.metrics.items()} if judged.level else {}
    )
    plots, scales = [], []
    for edge, caption in ((False, "The whole pulse"), (True, "The edge")):
        draw = partial(_draw, pulses, drawn[-1][1], limits, unit, edge)
        scales.append(time_unit(span(pulses, edge)[1])[1])
        curves = _curves(drawn, chosen, scales[-1])
        plots.append(plot_of(Figure("", caption, draw, wide=False, height=2.9), list(curves)))
    return View(judged, chosen, plots, scales)


def _curves(
    drawn: Sequence[tuple[Entry, RecordedPulse]], chosen: Entry | None, scale: float
) -> Iterator[Curve]:
    for entry, pulse in drawn:
        trace = pulse.trace
        colour, width = (_OTHERS, 1.0) if entry is not chosen else (BLUE if entry.counts else RED, 1.6)
        start = scale * (trace.start - pulse.measured.origin)
        yield Curve(trace.samples, start, scale * trace.interval, entry.name, colour, width)


def _draw(
    pulses: Sequence[RecordedPulse], marked: RecordedPulse, limits: Any, unit: str, edge: bool, ax: Axes
) -> None:
    opens, closes = span(pulses, edge)
    name, scale = time_unit(closes)
    mark(ax, [marked.measured], edge, scale)
    draw_limits(ax, pulses, limits, edge=edge)
    ax.margins(y=0.07)
    ax.set(
        xlim=(scale * opens, scale * closes),
        xlabel=time_label(marked.measured, name),
        ylabel=signal_label(unit),
    )


def _place(workbench: Workbench, asked: Asked) -> Place:
    place = Place(asked["file"], asked.number("level"), asked["label"])
    checked(workbench.folder, place)
    return place


def drop_shots(workbench: Workbench, asked: Asked) -> None:
    if not asked.files:
        raise InputError("there is nothing to take", "Drop the oscilloscope's files.")
    add_shots(workbench.folder, _place(workbench, asked), asked.files)


def set_aside(workbench: Workbench, asked: Asked) -> None:
    place, reason = _place(workbench, asked), " ".join(asked["reason"].split())
    if not reason:
        raise InputError("this needs a reason, in words", "Say why. It stays in the record.")
    name = relative(workbench.folder.path(asked["shot"]), workbench.folder.path(place.job))
    name += f"#{asked.number('segment')}" if asked["segment"] else ""

    def change(text: str, data: dict[str, Any]) -> str:
        if name in table_at(data, "levels", place.index, "set_aside"):
            raise InputError("this shot is set aside already")
        return with_value(text, ["levels", place.index, "set_aside", name], reason)

    change_toml(workbench.folder, asked, change)


def restore(workbench: Workbench, asked: Asked) -> None:
    keys: Keys = ["levels", _place(workbench, asked).index, "set_aside"]

    def change(text: str, data: dict[str, Any]) -> str:
        is_last = list(table_at(data, *keys)) == [asked["name"]]
        return with_value(text, keys if is_last else [*keys, asked["name"]], None)

    change_toml(workbench.folder, asked, change)


def move_shot(workbench: Workbench, asked: Asked) -> None:
    """Move a shot that was fired for another level to that level, with its side files."""
    folder, place = workbench.folder, _place(workbench, asked)
    index, _, label = asked["to"].partition(" ")
    to = Place(place.job, Asked({"level": index}).number("level"), label)
    path, job = folder.path(asked["shot"]), folder.path(place.job)
    with folder.lock:
        if not any(
            folder.name_of(own) == asked["shot"]
            for _, own, _ in listing_of(job, checked(folder, place), place.index).files
        ):
            raise InputError("this is none of the level's shots", file=asked["shot"])
        mates = [own for own in path.parent.iterdir() if name_parts(own.name)[0] == name_parts(path.name)[0]]
        paths = [own for own in mates if own == path or own not in once_each([path, own])]
        list_shots(folder, to, folder.move(paths, directory_of(folder, to)))

        def change(text: str, data: dict[str, Any]) -> str:
            named = list_at(data, "levels", place.index, "shots")
            kept = [own for own in named if os.path.normpath(job.parent / str(own)) != os.path.normpath(path)]
            if not listing_of(job, data, place.index).files:
                kept = []
            return text if kept == named else with_value(text, ["levels", place.index, "shots"], kept or None)

        change_toml(folder, asked, change)


def receive(workbench: Workbench, asked: Asked) -> None:
    """Send the watched folder's next shots to a level, or with no level to none."""
    if workbench.watcher:
        workbench.watcher.receive_at(_place(workbench, asked) if asked["level"] else None)


def receive_only(workbench: Workbench, asked: Asked) -> None:
    if workbench.watcher:
        workbench.watcher.only = asked["value"].strip()


def take_arrival(workbench: Workbench, asked: Asked) -> None:
    if workbench.watcher:
        workbench.watcher.take(asked["arrival"], _place(workbench, asked))


ACTIONS = (drop_shots, set_aside, restore, move_shot, receive, receive_only, take_arrival)
