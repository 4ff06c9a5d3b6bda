"""Starting the workbench, from the command or from a desktop shortcut."""

import argparse
import os
import secrets
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from scopedyn.core.errors import InputError

HOST = "127.0.0.1"
# With no console to close, it ends by itself once no page has been open for this long.
_IDLE_MINUTES = 60


def serve(
    folder: Path, watched: Path | None = None, *, browser: bool = True, idle_minutes: int | None = None
) -> None:
    """Serve a folder until the user ends it. The address is printed before anything slow is imported."""
    root, watched = _folders(folder, watched)
    # Results and messages then name files as a command run in the folder does.
    os.chdir(root)
    token = secrets.token_urlsafe(24)
    with socket.create_server((HOST, 0)) as listener, suppress(KeyboardInterrupt):
        # Accepted connections inherit this. Without it, a small answer may wait 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        host = f"{HOST}:{listener.getsockname()[1]}"
        address = f"http://{host}/{token}/"
        print(address, flush=True)
        print(f"The workbench keeps its files in {root}. Ctrl+C ends it.", file=sys.stderr, flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        from scopedyn.workbench.server import run

        run(listener, host, token, root, watched, idle_minutes)


def _folders(folder: Path, watched: Path | None) -> tuple[Path, Path | None]:
    if watched and not os.path.isdir(watched):  # noqa: PTH112 (Path.is_dir raises on a name that is refused)
        raise InputError(
            "there is no such folder", "Name the one the oscilloscope saves in.", file=str(watched)
        )
    if watched and watched.resolve() == folder.resolve():
        remedy = "Let the oscilloscope save in another one, which may lie within it."
        raise InputError("the watched folder is the workbench's own", remedy, file=str(watched))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"this cannot be the workbench's folder ({error.strerror})"
        raise InputError(cause, "Name a folder that you may write in.", file=str(folder)) from None
    return folder.resolve(), watched.resolve() if watched else None


class _Arguments(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message, self.format_usage().strip())


def desktop(arguments: Sequence[str] | None = None) -> None:
    """The entry point `scopedyn-app`, which has no console on Windows."""
    has_console = sys.stderr is not None
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
    parser = _Arguments(prog="scopedyn-app", description="Open the workbench in the browser.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path.home() / "scopedyn")
    parser.add_argument("--watch", type=Path, metavar="DIR")
    parser.add_argument("--browser", action=argparse.BooleanOptionalAction, default=True)
    try:
        given = parser.parse_args(arguments)
        serve(given.folder, given.watch, browser=given.browser, idle_minutes=_IDLE_MINUTES)
    except InputError as error:
        print(error, file=sys.stderr)
        if not has_console:
            from tkinter import messagebox

            messagebox.showerror("scopedyn", str(error))
        sys.exit(2)
