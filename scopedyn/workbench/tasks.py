"""Work that runs beside the pages: it shows progress, can be cancelled, and is redone only if need be."""

import asyncio
import contextvars
import threading
import traceback
from collections.abc import Callable, Collection, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from secrets import token_hex
from typing import Any, Generic, TypeVar

from scopedyn.core.errors import InputError
from scopedyn.loaders.confinement import Stamp, noted, stamp

T = TypeVar("T")
Progress = Callable[[int, int | None], None]


class Changes:
    """A count of what has happened. Open pages wait for it to rise, and then show themselves again."""

    def __init__(self) -> None:
        self.count, self._ended = 0, False
        self._waiting: dict[asyncio.Event, asyncio.AbstractEventLoop] = {}
        self._lock = threading.Lock()

    def announce(self) -> None:
        with self._lock:
            self.count += 1
            for event, loop in self._waiting.items():
                loop.call_soon_threadsafe(event.set)

    def end(self) -> None:
        self._ended = True
        self.announce()

    async def after(self, count: int, seconds: float) -> int:
        event = asyncio.Event()
        with self._lock:
            if self.count != count or self._ended:
                return self.count
            self._waiting[event] = asyncio.get_running_loop()
        try:
            with suppress(TimeoutError):
                await asyncio.wait_for(event.wait(), seconds)
        finally:
            with self._lock:
                del self._waiting[event]
        return self.count


class _CancelledError(Exception):
    pass


def fault(error: BaseException) -> InputError:
    """Return a fault of the program's as a page shows it, and print its trace."""
    traceback.print_exception(error)
    remedy = "This is a fault in scopedyn, not in your files. Please report it."
    return InputError(f"{type(error).__name__}: {error}", remedy)


@dataclass(eq=False)
class Task(Generic[T]):
    """`earlier` is the last value found for the same purpose, which a page may show as out of date."""

    label: str
    key: Hashable
    earlier: T | None = None
    value: T | None = None
    error: InputError | None = None
    done: int = 0
    total: int | None = None
    cancelled: bool = False
    awaited: bool = True
    id: str = field(default_factory=lambda: token_hex(6))
    read: dict[Path, Stamp] = field(default_factory=dict)
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def running(self) -> bool:
        return not (self.ended.is_set() or self.cancelled)

    @property
    def latest(self) -> T | None:
        return self.earlier if self.running else self.value

    def progress(self, done: int, total: int | None) -> None:
        if self.cancelled:
            raise _CancelledError
        self.done, self.total = done, total

    def holds(self, key: Hashable, ignoring: Collection[Path]) -> bool:
        files = self.read.copy().items()
        return key == self.key and all(stamp(path) == was for path, was in files if path not in ignoring)


class Tasks:
    """One task for each purpose, such as ("scope", its file). Of each kind, the last few are kept."""

    def __init__(self, changes: Changes) -> None:
        self._changes, self._lock = changes, threading.Lock()
        self._tasks: dict[tuple[Hashable, ...], Task[Any]] = {}

    def get(
        self,
        purpose: tuple[Hashable, ...],
        label: str,
        work: Callable[[Progress], T],
        *,
        key: Hashable = None,
        ignoring: Collection[Path] = (),
        wait: float = 0.25,
        keep: int = 12,
    ) -> Task[T]:
        """Return the purpose's task, begun anew if `key` or a file that it read has changed."""
        with self._lock:
            task: Task[T] | None = self._tasks.pop(purpose, None)
            if task and task.holds(key, ignoring):
                self._tasks[purpose] = task
                return task
            before, task = task, Task(label, key, task.latest if task else None)
            self._tasks[purpose] = task
            if before:
                before.cancelled = before.running
            for old in [own for own in self._tasks if own[0] == purpose[0]][:-keep]:
                self._tasks.pop(old).cancelled = True
        # The copy takes the fence around the loaders into the thread.
        run = contextvars.copy_context().run
        threading.Thread(target=run, args=(self._run, task, work, before), daemon=True).start()
        task.ended.wait(wait)
        task.awaited = False
        return task

    def find(self, purpose: tuple[Hashable, ...]) -> Task[Any] | None:
        return self._tasks.get(purpose)

    def cancel(self, identity: str) -> None:
        with self._lock:
            for task in self._tasks.values():
                task.cancelled |= task.id == identity and task.running

    def forget(self, identity: str) -> None:
        """Let a task that was cancelled run again."""
        with self._lock:
            self._tasks = {purpose: task for purpose, task in self._tasks.items() if task.id != identity}

    def _run(self, task: Task[T], work: Callable[[Progress], T], before: Task[T] | None) -> None:
        if before:
            before.ended.wait()
        try:
            task.progress(0, None)
            with noted() as task.read:
                value = work(task.progress)
            task.value = None if task.cancelled else value
        except _CancelledError:
            pass
        except InputError as error:
            task.error = error
        except Exception as error:
            task.error = fault(error)
        finally:
            task.ended.set()
            if not task.awaited:
                self._changes.announce()
