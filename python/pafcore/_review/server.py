"""The review's web server. No request names a file: a recording is a place in the queue."""

import json
import os
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib.resources import files
from typing import Any

import uvicorn
from markupsafe import Markup
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from pafcore._report.render import environment
from pafcore._report.timeline import beat_bytes
from pafcore._review import views
from pafcore._review.case import Case
from pafcore._review.desk import ClashError, Desk
from pafcore._review.disclosure import envelope
from pafcore._review.guard import Guard
from pafcore._util.checks import MAX_DURATION_S
from pafcore._util.errors import ArgumentError, PafcoreError

HOST = "127.0.0.1"
MAX_BODY_BYTES = 16 << 20
_STRIP_RANGES = {
    "start_s": (0, MAX_DURATION_S),
    "duration_s": (0.5, 240),
    "mm_per_s": (5, 100),
    "mm_per_mv": (0.001, 1000),
    "lead_mm": (5, 200),
    "leads": (1, 64),
}
_DISCLOSURE_RANGES = (
    ("start_s", 0, MAX_DURATION_S),
    ("row_s", 1, 240),
    ("rows", 1, 120),
    ("columns", 10, 8000),
)
_BYTES = "application/octet-stream"


class Routes:
    def __init__(self, desk: Desk, nonce: str) -> None:
        self._desk, self._nonce = desk, nonce

    def all(self) -> list[Route]:
        recording = "/api/recordings/{at:int}"
        return [
            Route("/", self.page),
            Route("/api/queue", self.queue),
            Route(recording, self.recording),
            Route(f"{recording}/beats", self.beats),
            Route(f"{recording}/strip", self.strip),
            Route(f"{recording}/disclosure", self.disclosure),
            Route(f"{recording}/groups", self.groups),
            Route(f"{recording}/edits", self.edit, methods=["POST"]),
        ]

    def page(self, _: Request) -> Response:
        desk = self._desk
        start = {"resume": desk.progress.resume(), "file": desk.file.path.name}
        start |= {"reviewer": desk.role.reader, "adjudicates": desk.role.adjudicates}
        template = environment().from_string(_asset("review.html"))
        return HTMLResponse(template.render(own_asset=_asset, nonce=self._nonce, start=start))

    def queue(self, request: Request) -> Response:
        around = int(_number(request, "around", 0, len(self._desk.queue.items), default="0"))
        return _json(views.queue_view(self._desk, around, request.query_params.get("search", "")))

    def _shown(self, request: Request) -> AbstractContextManager[Case]:
        """The recording, or with `preview` its first hours, while the whole is not yet open."""
        at = self._place(request)
        preview = self._desk.preview(at) if "preview" in request.query_params else None
        return self._desk.case(at) if preview is None else nullcontext(preview)

    def recording(self, request: Request) -> Response:
        desk, at = self._desk, self._place(request)
        with self._shown(request) as case:
            view = self._view(at, case)
        if not case.is_preview:
            threading.Thread(target=desk.prepare, args=[view["following"]], daemon=True).start()
        return _json(view)

    def _view(self, at: int, case: Case) -> dict[str, Any]:
        return views.case_view(self._desk, case) | {
            "following": self._desk.progress.following(at),
            "is_preview": case.is_preview,
        }

    def beats(self, request: Request) -> Response:
        with self._shown(request) as case:
            return Response(beat_bytes(case.beats), media_type=_BYTES)

    def strip(self, request: Request) -> Response:
        paper = {name: _number(request, name, *bounds) for name, bounds in _STRIP_RANGES.items()}
        with self._shown(request) as case:
            return PlainTextResponse(views.strip_view(case, **paper))

    def disclosure(self, request: Request) -> Response:
        start_s, row_s, rows, columns = (_number(request, *one) for one in _DISCLOSURE_RANGES)
        with self._shown(request) as case:
            signal = case.recording.signal
        if signal is None:
            raise ArgumentError("This recording has beat times but no ECG.")
        lead = int(_number(request, "lead", 0, len(signal.leads) - 1))
        found = envelope(signal, lead, start_s, row_s, int(rows), int(columns))
        return Response(found, media_type=_BYTES)

    def groups(self, request: Request) -> Response:
        with self._shown(request) as case:
            return _json(views.groups_view(case))

    async def edit(self, request: Request) -> Response:
        at, body = self._place(request), bytearray()
        async for chunk in request.stream():
            if len(body := body + chunk) > MAX_BODY_BYTES:
                raise HTTPException(413, "That edit is too large.")
        changes = seen = None
        with suppress(ValueError, TypeError, KeyError, RecursionError):
            given = json.loads(body)
            changes, seen = given["changes"], given["seen"]
        if not (isinstance(changes, list) and changes and isinstance(seen, int) and seen >= 0):
            raise ArgumentError("An edit needs a list `changes` and a count `seen`.")
        return await run_in_threadpool(self._save, at, changes, seen)

    def _save(self, at: int, changes: list[object], seen: int) -> Response:
        with self._desk.case(at) as case:
            before = case.beats
            saved = views.edit_view(self._desk.save(at, case, changes, seen))
            patch = views.beats_patch(before, case.beats)
            return _json(self._view(at, case) | {"saved": saved, "beats_patch": patch})

    def _place(self, request: Request) -> int:
        at: int = request.path_params["at"]
        if at >= len(self._desk.queue.items):
            raise HTTPException(404, "These results have no such recording.")
        return at


def _number(request: Request, name: str, low: float, high: float, default: str = "") -> float:
    with suppress(ValueError):
        if low <= (value := float(request.query_params.get(name, default))) <= high:
            return value
    raise ArgumentError(f"{name}: expected a number from {low:g} to {high:g}")


def _json(content: Any) -> Response:
    # As ASCII, which can also hold a file name that is not valid Unicode.
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    return Response(text, media_type="application/json")


def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath("assets", name).read_text(encoding="utf-8"))


def _explain(_: Request, error: Exception) -> Response:
    status = 409 if isinstance(error, ClashError) else 500 if isinstance(error, OSError) else 400
    return PlainTextResponse(str(error).encode(errors="replace"), status)


def application(desk: Desk, token: str) -> Guard:
    nonce = secrets.token_urlsafe(16)
    handlers: dict[Any, Any] = dict.fromkeys((PafcoreError, OSError), _explain)
    routes = Routes(desk, nonce).all()
    return Guard(Starlette(routes=routes, exception_handlers=handlers), token, nonce)


def serve(desk: Desk, port: int, announce: Callable[[str], None]) -> None:
    """Until Ctrl-C. Port 0 takes any that is free."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise ArgumentError(f"--port: cannot listen on {port}: {cause}") from None
    token = secrets.token_urlsafe(24)
    # The access log would show the token.
    config = uvicorn.Config(
        application(desk, token), log_level="warning", access_log=False, lifespan="off", ws="none"
    )
    with listener, suppress(KeyboardInterrupt):
        # Without this, each answer waits 40 ms for the acknowledgement of its headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        announce(f"http://{HOST}:{listener.getsockname()[1]}/?token={token}")
        uvicorn.Server(config).run([listener])
