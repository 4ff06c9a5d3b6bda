"""The gate before every request: who may ask, how much may be sent, and what may be read meanwhile."""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from scopedyn.core import caps
from scopedyn.loaders.confinement import confined

UPLOAD_BYTES, UPLOAD_FILES = 1024 * caps.MIB, 1000
_HEADERS = {
    # Plotly styles its plots in line. Scripts come from this server alone, and never from a page's text.
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:;"
        " connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'self'"
    ),
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


@dataclass
class Guard:
    """The token is the first part of every path. A cookie would go to every other server on this computer."""

    app: ASGIApp
    host: str
    token: str
    folders: Sequence[Path]
    requests: int = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if refusal := self._refusal(scope):
            await refusal(scope, receive, send_with_headers)
            return
        self.requests += 1
        with confined(*self.folders):
            await self.app({**scope, "root_path": f"/{self.token}"}, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        headers, given = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        if not (
            secrets.compare_digest(given.encode(errors="replace"), self.token.encode())
            and headers.getlist("host") == [self.host]
            and headers.getlist("origin") in ([], [f"http://{self.host}"])
        ):
            return PlainTextResponse("Open the workbench by the whole address that it printed.", 403)
        if "transfer-encoding" in headers:
            return JSONResponse({"error": "An upload must state its length."}, 411)
        if int(headers.get("content-length", 0)) > UPLOAD_BYTES:
            said = f"One upload may have {UPLOAD_BYTES // caps.MIB:,} MiB.\nDrop fewer files at a time."
            return JSONResponse({"error": said}, 413)
        return None
