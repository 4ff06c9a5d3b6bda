"""A job as its pages share it: its fields, its bench, and how far each level has come."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scopedyn.core.errors import InputError
from scopedyn.loaders.particulars import CertifiedJob
from scopedyn.loaders.standards.files import load_standard, names_own_file
from scopedyn.procedures.generator.procedure import Procedure
from scopedyn.pulses.standard import Standard
from scopedyn.workbench.bench import Bench, Judged
from scopedyn.workbench.contents import title_of
from scopedyn.workbench.forms import Form
from scopedyn.workbench.keys import folded, list_at
from scopedyn.workbench.levels import Listing, Place, label_of, listing_of
from scopedyn.workbench.state import Workbench
from scopedyn.workbench.tasks import Progress, Task

# The page with a new shot goes out before the slow part begins.
_BREATH = 0.3


@dataclass(frozen=True)
class Step:
    """A level in the list of a job's steps. It is `judged` once that has been done for its present shots."""

    place: Place
    listing: Listing
    judged: Judged | None

    @property
    def count(self) -> int:
        return (
            self.judged.count
            if self.judged
            else max(len(self.listing.files) - len(self.listing.set_aside), 0)
        )


class Job:
    def __init__(self, workbench: Workbench, name: str) -> None:
        self.workbench, self.name, self.title = workbench, name, title_of(name)
        self.form = form = Form(workbench.folder, name, "job")
        indices = range(len(list_at(form.data, "levels")))
        self.places = [Place(name, index, label_of(form.data, index)) for index in indices]
        self.listings = tuple(listing_of(form.path, form.data, index) for index in indices)
        watcher = workbench.watcher
        if watcher and watcher.place and watcher.place.job == name and watcher.place not in self.places:
            watcher.receive_at(None)

    @cached_property
    def standard(self) -> Standard | None:
        name = self.form.text("standard")
        try:
            if name.casefold() in ("", "none"):
                return load_standard(None)[0]
            return load_standard(self.form.named("standard")[0] if names_own_file(name) else name)[0]
        except (InputError, IndexError):
            return None

    @property
    def has_voltage(self) -> bool:
        """Whether the generator's DC output is judged, or has been measured all the same."""
        measured = (self.form.text("levels", own.index, "measured_voltage") for own in self.places)
        return bool(self.standard and self.standard.voltage) or any(measured)

    @cached_property
    def opened(self) -> Task[Bench]:
        """The bench, which is made anew only when a key changes that bears on the figures."""
        keys = {
            key: own for key, own in self.form.data.items() if folded(key) not in CertifiedJob.model_fields
        }
        settings = json.dumps(_without_shots(keys), default=str)
        path, purpose = self.form.path, ("bench", self.name)

        def work(progress: Progress) -> Bench:
            bench = Bench(Procedure(path))
            for index in range(len(self.places)):
                # This reads the oscilloscope's files, so that a change to one of them is noticed.
                scope = bench.run.setups.chain(index).scope
                _ = scope and scope.model
            return bench

        # An error may lie in any key, so one that failed is tried again after any change.
        before = self.workbench.tasks.find(purpose)
        ignoring = () if before and before.error else (path,)
        return self.workbench.tasks.get(
            purpose, "Reading the job", work, key=settings, ignoring=ignoring, wait=1, keep=3
        )

    @property
    def steps(self) -> list[Step]:
        bench = self.opened.value
        return [
            Step(place, listing, bench.known(place.index, listing) if bench else None)
            for place, listing in zip(self.places, self.listings, strict=True)
        ]

    def settle(self, first: int = 0) -> None:
        """Judge every level exactly, beside the page, beginning with one."""
        if (bench := self.opened.value) is None:
            return
        announce, listings = self.workbench.changes.announce, self.listings

        def work(progress: Progress) -> None:
            time.sleep(_BREATH)
            for index in sorted(range(len(listings)), key=lambda index: index != first):
                progress(index, len(listings))
                if listings[index].files and not bench.is_done(index, listings[index]):
                    with suppress(InputError):
                        bench.judge(index, listings[index], progress, exactly=True)
                    announce()

        self.workbench.tasks.get(("settle", self.name), "", work, key=(bench, listings), wait=0, keep=3)

    def values(self, **more: Any) -> dict[str, Any]:
        """Return what the frame around each of a job's pages needs."""
        # It takes two shots to have a repeatability.
        wanted = max(self.standard.shots if self.standard else 0, 2)
        return {"job": self, "form": self.form, "steps": self.steps, "wanted": wanted, **more}


def _without_shots(value: Any) -> Any:
    if isinstance(value, dict):
        skipped = ("shots", "set_aside")
        return {key: _without_shots(own) for key, own in value.items() if folded(key) not in skipped}
    return list(map(_without_shots, value)) if isinstance(value, list) else value
