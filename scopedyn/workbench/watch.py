"""The folder that an oscilloscope saves into. Whole shots are copied from it, and it is never changed."""

import re
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from secrets import token_hex

from scopedyn.core.errors import InputError
from scopedyn.loaders.confinement import Stamp, confined, stamp
from scopedyn.loaders.text import opened
from scopedyn.loaders.waveforms import read_waveforms
from scopedyn.loaders.waveforms.selection import SUFFIXES, once_each
from scopedyn.workbench.contents import files_in
from scopedyn.workbench.folder import Folder, name_parts
from scopedyn.workbench.guard import UPLOAD_BYTES
from scopedyn.workbench.levels import Place, add_shots
from scopedyn.workbench.tasks import fault

# A text file that is cut short can still be read, so how long a file must lie still depends on how whole it
# looks, in seconds: as long as the shot before it, the longest so far, or shorter or broken off.
# A binary file states its own length, and is not read until it has that.
_POLL, _FIRST, _DOUBTFUL, _BINARY = 0.015, 2.0, 10.0, 0.1
_DEPTH, _TAIL, _RETRY = 3, 256, 0.5


@dataclass(eq=False)
class Arrival:
    """A record's files. It is for the level that was receiving when it was first seen, if any was."""

    files: dict[Path, Stamp]
    place: Place | None
    id: str = field(default_factory=lambda: token_hex(6))
    since: float = field(default_factory=lambda: time.monotonic())
    patience: float | None = None
    retry: float = 0.0
    samples: int = 0
    problem: str = ""
    taken: bool = False
    # Where its files were copied to, so that a copy can be completed if its source grows after all.
    copies: dict[Path, tuple[Path, Place]] = field(default_factory=dict)

    @property
    def main(self) -> Path:
        return once_each(self.files)[0]


class Watcher:
    def __init__(self, watched: Path, folder: Folder, announce: Callable[[], None]) -> None:
        self.path, self._folder, self._announce = watched, folder, announce
        self.place: Place | None = None
        # Part of the name of every file to take, where an oscilloscope saves each channel in its own.
        self.only = ""
        self.reachable = True
        self._lock, self._samples = threading.RLock(), 0
        self._known = {key: Arrival(files, None) for key, files in self._records().items()}

    def run(self) -> None:
        with confined(self._folder.root, self.path):
            while True:
                began = time.monotonic()
                records = self._records()
                # A folder on another computer, or of many files, is looked at less often.
                pause = max(_POLL, 4 * (time.monotonic() - began)) if self.place else 0.25
                try:
                    self.look(records)
                except Exception as error:
                    fault(error)
                    pause = 5
                time.sleep(min(pause, 5))

    def receive_at(self, place: Place | None) -> None:
        with self._lock:
            # What lies there already was not fired for this level.
            self._note(self._records())
            self.place = place

    def waiting(self) -> list[Arrival]:
        """Return what has not been taken, the newest first."""
        found = [own for own in self._known.copy().values() if not own.taken]
        return sorted(found, key=lambda own: -max(when[1] if when else 0 for when in own.files.values()))

    def take(self, identity: str, place: Place) -> None:
        with self._lock:
            for arrival in self.waiting():
                if arrival.id == identity:
                    self._copy(arrival, place, asked=True)

    def look(self, records: dict[Path, dict[Path, Stamp]] | None = None) -> None:
        """Take each shot that has lain still for long enough."""
        with self._lock:
            fresh = self._note(self._records() if records is None else records)
            for arrival in [own for own in self._known.values() if own.place and not own.taken]:
                assert arrival.place
                if arrival in fresh:
                    continue
                if arrival.retry and time.monotonic() > arrival.retry:
                    arrival.patience, arrival.retry = None, 0.0
                news = arrival.patience is None
                try:
                    if arrival.patience is None:
                        arrival.patience = float("inf")
                        arrival.patience = self._patience(arrival)
                    if time.monotonic() - arrival.since >= arrival.patience:
                        news, arrival.patience = True, float("inf")
                        self._copy(arrival, arrival.place)
                except InputError as error:
                    arrival.problem = error.cause
                    # A file that its writer holds open cannot be read on Windows, and need not change again.
                    if time.monotonic() - arrival.since < _DOUBTFUL or not _opens(arrival):
                        arrival.retry = time.monotonic() + _RETRY
                if news:
                    self._announce()

    def _records(self) -> dict[Path, dict[Path, Stamp]]:
        found: dict[Path, dict[Path, Stamp]] = {}
        for path in files_in(self.path, _DEPTH, lambda own: own != self._folder.root):
            stem, suffix = name_parts(path.name.casefold())
            if path.suffix.casefold() in SUFFIXES:
                found.setdefault(path.with_name(stem + suffix.replace(".wfm.", ".")), {})[path] = stamp(path)
        return found

    def _note(self, records: dict[Path, dict[Path, Stamp]]) -> list[Arrival]:
        """Return the records that are new or have changed."""
        fresh, gone = [], [key for key, own in self._known.items() if key not in records and not own.taken]
        for key, files in records.items():
            before = self._known.get(key)
            if before is None or before.files != files:
                place = before.place if before and before.place and not before.taken else self.place
                place = place if self.only.casefold() in key.name.casefold() else None
                self._known[key] = Arrival(files, place, copies=before.copies if before else {})
                fresh.append(self._known[key])
        # A share that drops out for a moment must not bring all its files back as new ones.
        reachable, self.reachable = self.reachable, bool(records) or stamp(self.path) is not None
        for key in gone if records else ():
            del self._known[key]
        if reachable != self.reachable or any(own.place is None for own in fresh) or (gone and records):
            self._announce()
        for arrival in fresh:
            arrival.place = arrival.place or next((place for _, place in arrival.copies.values()), None)
        return fresh

    def _patience(self, arrival: Arrival) -> float:
        arrival.samples = sum(len(own.samples) for own in read_waveforms(arrival.main))
        with opened(
            max(arrival.files, key=lambda path: arrival.files[path] or (0, 0)), UPLOAD_BYTES
        ) as stream:
            stream.seek(max(stream.seek(0, 2) - _TAIL, 0))
            tail = stream.read()
        # Some writers make a file of its full size first, and fill it afterwards.
        unfilled = not tail.strip(b"\0")
        if arrival.samples == self._samples and not unfilled:
            return 0.0
        is_text = b"\n" in tail and 4 * len(re.findall(rb"\d", tail)) > len(tail.replace(b"\0", b""))
        if not (is_text or unfilled):
            return _BINARY
        in_a_line = not tail.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
        return _DOUBTFUL if arrival.samples < self._samples or in_a_line else _FIRST

    def _copy(self, arrival: Arrival, place: Place, *, asked: bool = False) -> None:
        with ExitStack() as stack:
            streams = {path: stack.enter_context(opened(path, UPLOAD_BYTES)) for path in arrival.files}
            if streams.keys() == arrival.copies.keys() and all(
                _begins(path, copy) for path, (copy, _) in arrival.copies.items()
            ):
                for path, (copy, _) in arrival.copies.items():
                    self._folder.replace(copy, streams[path])
            elif asked or place == self.place or not arrival.copies:
                copies = add_shots(self._folder, place, {path.name: own for path, own in streams.items()})
                arrival.copies = {path: (copy, place) for path, copy in zip(streams, copies, strict=True)}
            else:
                arrival.place, arrival.copies = None, {}
                return
        arrival.taken, self._samples = True, arrival.samples or self._samples


def _opens(arrival: Arrival) -> bool:
    try:
        for path in arrival.files:
            path.open("rb").close()
    except OSError:
        return False
    return True


def _begins(source: Path, copy: Path) -> bool:
    """Return whether a copy is the beginning of its source, less any zeros that were still to be filled."""
    try:
        with opened(copy, UPLOAD_BYTES) as old, opened(source, UPLOAD_BYTES) as new:
            part = old.read().rstrip(b"\0")
            return new.read(len(part)) == part
    except InputError:
        return False
