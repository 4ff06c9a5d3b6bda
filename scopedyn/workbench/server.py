"""The web server: which address leads to which page or action."""

import gc
import socket
import threading
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO

import uvicorn
from jinja2 import Environment, PackageLoader, StrictUndefined
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from scopedyn.core import caps
from scopedyn.core.errors import InputError
from scopedyn.core.version import __version__
from scopedyn.loaders.text import opened
from scopedyn.reports.document import as_cell
from scopedyn.reports.layouts.parts import VERDICT_TONES
from scopedyn.workbench import edits, plots
from scopedyn.workbench.folder import name_parts, numbered
from scopedyn.workbench.guard import UPLOAD_BYTES, UPLOAD_FILES, Guard
from scopedyn.workbench.pages import budget, calibration, certificate, file, history, level, scope, start
from scopedyn.workbench.state import Asked, Page, Workbench, link
from scopedyn.workbench.tasks import fault

PAGES: dict[str, Callable[[Workbench, Asked], Page]] = {
    "": start.page,
    "scope": scope.page,
    "budget": budget.page,
    "calibration": calibration.page,
    "level": level.page,
    "particulars": certificate.particulars,
    "certificate": certificate.page,
    "history": history.page,
    "file": file.page,
    "text": file.text_page,
}
# An action changes something, and may return the address to go to next.
ACTIONS: dict[str, Callable[[Workbench, Asked], str | None]] = {
    action.__name__: action
    for module in (edits, start, scope, budget, calibration, level, certificate, history, file)
    for action in module.ACTIONS
}
_STATIC = Path(__file__).parent / "static"
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# A report runs no script, and counts as another site. Anything else that is not a PDF is only downloaded.
_REPORT = {"content-security-policy": "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"}
_PATIENCE = 20.0  # seconds for which a page waits for a change


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("scopedyn.workbench"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {"kind": lambda block: type(block).__name__, "cell": as_cell}
    templates.globals |= {
        "link": link,
        "tones": VERDICT_TONES,
        "version": __version__,
        "upload_bytes": UPLOAD_BYTES,
    }
    return templates


def _asked(form: FormData) -> Asked:
    files: dict[str, BinaryIO] = {}
    for own in form.getlist("files"):
        if isinstance(own, UploadFile) and own.filename:
            name = own.filename.replace("\\", "/").rpartition("/")[2]
            stem, suffix = name_parts(name)
            if name in files:
                name = next(free + suffix for free in numbered(stem) if free + suffix not in files)
            files[name] = own.file
    return Asked({key: own.replace("\r\n", "\n") for key, own in form.items() if isinstance(own, str)}, files)


class _Site:
    def __init__(self, workbench: Workbench) -> None:
        self.workbench, self.templates = workbench, _templates()
        plotly = find_spec("plotly")
        assert plotly
        assert plotly.origin
        self.static = {path.name: path for path in _STATIC.iterdir()}
        self.static["plotly.min.js"] = Path(plotly.origin).parent / "package_data" / "plotly.min.js"

    def routes(self) -> list[Route]:
        return [
            Route("/static/{name}", self.asset),
            Route("/changes", self.changes),
            Route("/zoom", self.zoom),
            Route("/open/{name:path}", self.open),
            Route("/preview", self.preview),
            Route("/do/{name}", self.act, methods=["POST"]),
            Route("/", self.page),
            Route("/{name}", self.page),
        ]

    def page(self, request: Request) -> Response:
        name, asked = request.path_params.get("name", ""), Asked(request.query_params)
        count, status = self.workbench.changes.count, 200
        try:
            if name not in PAGES:
                raise InputError("there is no such page", "Go back to the start.")
            page = PAGES[name](self.workbench, asked)
        except Exception as error:
            status, shown = (400, error) if isinstance(error, InputError) else (500, fault(error))
            page = Page("error", "Cannot be shown", {"error": shown})
        common = {
            "page": name,
            "title": page.title,
            "asked": asked,
            "changes": count,
            "busy": any(task.running for task in page.tasks),
            "folder": self.workbench.folder.root,
            "watcher": self.workbench.watcher,
        }
        return HTMLResponse(
            self.templates.get_template(f"{page.template}.html").render(common | dict(page.values)), status
        )

    async def act(self, request: Request) -> Response:
        action = ACTIONS.get(request.path_params["name"])
        if action is None:
            return JSONResponse({"error": "There is no such action."}, 404)
        try:
            async with request.form(max_files=UPLOAD_FILES, max_part_size=caps.TEXT_BYTES) as form:
                return JSONResponse({"go": await run_in_threadpool(action, self.workbench, _asked(form))})
        except InputError as error:
            return JSONResponse({"error": str(error)}, 422)
        except HTTPException as error:
            return JSONResponse({"error": error.detail}, error.status_code)
        except ClientDisconnect:
            return Response(status_code=400)
        except Exception as error:
            return JSONResponse({"error": str(fault(error))}, 500)
        finally:
            self.workbench.changes.announce()

    async def changes(self, request: Request) -> Response:
        try:
            count = Asked(request.query_params).number("after")
        except InputError:
            count = -1
        return JSONResponse(await self.workbench.changes.after(count, _PATIENCE))

    def zoom(self, request: Request) -> Response:
        asked = Asked(request.query_params)
        try:
            return JSONResponse(plots.zoomed(asked["plot"], float(asked["from"]), float(asked["to"])))
        except ValueError:
            return JSONResponse([], 400)

    def asset(self, request: Request) -> Response:
        path = self.static.get(request.path_params["name"])
        if path is None:
            return Response(status_code=404)
        # The token in the address changes with each start, so nothing stale is ever taken.
        kept = {"cache-control": "private, max-age=86400"}
        return FileResponse(path, headers=kept, media_type=_TYPES[path.suffix])

    def open(self, request: Request) -> Response:
        try:
            path = self.workbench.folder.path(request.path_params["name"])
            with opened(path, UPLOAD_BYTES):
                pass
        except InputError as error:
            return Response(str(error), 404, media_type="text/plain")
        if path.suffix.casefold() == ".pdf":
            return FileResponse(path, media_type="application/pdf", headers={"content-security-policy": ""})
        if path.suffix.casefold() == ".html":
            return FileResponse(path, media_type="text/html", headers=_REPORT)
        return FileResponse(path, headers=_REPORT, media_type="application/octet-stream", filename=path.name)

    def preview(self, request: Request) -> Response:
        return HTMLResponse(certificate.preview(self.workbench, Asked(request.query_params)), headers=_REPORT)


def application(workbench: Workbench, host: str, token: str) -> Guard:
    return Guard(Starlette(routes=_Site(workbench).routes()), host, token, workbench.folders)


def run(
    listener: socket.socket, host: str, token: str, root: Path, watched: Path | None, idle_minutes: int | None
) -> None:
    """Serve on a socket that listens already."""
    workbench = Workbench(root, watched)
    guard = application(workbench, host, token)
    settings: dict[str, Any] = {"lifespan": "off", "ws": "none", "proxy_headers": False, "access_log": False}
    server = uvicorn.Server(uvicorn.Config(guard, log_level="warning", log_config=None, **settings))
    handle_exit = server.handle_exit

    def end(*signal: Any) -> None:
        # Pages that wait for a change would hold the server open.
        threading.Thread(target=workbench.changes.end, daemon=True).start()
        handle_exit(*signal)

    def wait_for_end() -> None:
        idle, requests = 0, 0
        while not workbench.ending.wait(60) and idle != idle_minutes:
            idle, requests = (idle + 1) * (guard.requests == requests), guard.requests
        server.should_exit = True
        workbench.changes.end()

    server.handle_exit = end  # type: ignore[assignment]
    threading.Thread(target=wait_for_end, daemon=True).start()
    if workbench.watcher:
        threading.Thread(target=workbench.watcher.run, daemon=True).start()
    # Otherwise the collector would pause a shot's way to the page, to look through all that was imported.
    gc.freeze()
    gc.set_threshold(10_000, 10, 10)
    server.run([listener])
