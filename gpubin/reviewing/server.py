"""The served review. It listens on loopback only, and answers only the browser that was given its address."""

import asyncio
import contextlib
import itertools
import json
import logging
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

import gpubin
from gpubin.errors import GpubinError, InputError
from gpubin.report import html
from gpubin.reviewing import report
from gpubin.reviewing.mending import Mending, Target
from gpubin.reviewing.views import Json

HOST = "127.0.0.1"
MOST_BYTES = 2 << 20
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_PICTURES = ("scan", "result", "overview")


class _Body(msgspec.Struct):
    pages: list[Target] = []
    pick: dict[str, Any] = {}


class _Job:
    """Updating the outputs, or teaching: one at a time, in the background."""

    def __init__(self, mending: Mending) -> None:
        self.folder, self._backend, self._starting = mending.folder, mending.backend, threading.Lock()
        self.state: Json = {"running": None}
        self.report: bytes | None = None

    def start(self, name: str) -> Json:
        with self._starting:
            if self.state["running"]:
                raise InputError("wait until the last task has ended")
            self.state = {"running": name, "done": 0, "total": 0}
        threading.Thread(target=self._do, args=(name,), daemon=True).start()
        return self.state

    def _do(self, name: str) -> None:
        message = "It ended with an unexpected error; the terminal says more."
        try:
            message = self._update() if name == "update" else self._teach()
        except GpubinError as error:
            message = f"Not done: {error}."
        finally:
            self.state = {"running": None, "message": message, "report": name == "teach" and bool(self.report)}

    def _update(self) -> str:
        done = gpubin.apply_picks(
            self.folder, (), lambda now: self.state.update(done=now.done, total=now.total), backend=self._backend
        )
        failures = "".join(f" {each.subject}: {each.reason}." for each in done.failed[:3])
        return f"Not all is up to date.{failures}" if failures else f"All is up to date. Pages redone: {done.done}."

    def _teach(self) -> str:
        names = (self.folder / ("model.npz" if number == 1 else f"model-{number}.npz") for number in itertools.count(1))
        out, self.report = next(path for path in names if not path.exists()), None
        try:
            taught = gpubin.teach(
                self.folder, out=out, progress=lambda done, total: self.state.update(done=done, total=total)
            )
        finally:
            with contextlib.suppress(OSError):
                self.report = out.with_suffix(".html").read_bytes()
        return f"{taught.summary}. {out.name} is now among each page's alternatives."


def application(mending: Mending, token: str, port: int) -> ASGIApp:
    # One page is made at a time, on all cores, so that memory stays flat. The light work goes on beside it.
    heavy, pictures, light, job = ThreadPoolExecutor(1), ThreadPoolExecutor(2), ThreadPoolExecutor(1), _Job(mending)

    def route(path: str, pool: ThreadPoolExecutor, work: Callable[[Request, _Body], Any], method: str = "GET") -> Route:
        async def answer(request: Request) -> Response:
            try:
                body = msgspec.json.decode(await request.body() or b"{}", type=_Body)
                done = await asyncio.get_running_loop().run_in_executor(pool, work, request, body)
            except (GpubinError, MemoryError, msgspec.DecodeError, UnicodeError, RecursionError) as error:
                return Response(
                    json.dumps({"error": str(error) or "not enough memory"}), 400, _HEADERS, "application/json"
                )
            return done if isinstance(done, Response) else Response(json.dumps(done), 200, _HEADERS, "application/json")

        return Route(path, answer, methods=[method])

    def target(request: Request) -> Target:
        return msgspec.convert({**request.query_params, "number": request.path_params["number"]}, Target)

    def picture(kind: str) -> Route:
        return route(
            f"/pages/{{number:int}}/{kind}",
            pictures,
            lambda request, _: Response(mending.picture(target(request), kind), 200, _HEADERS, "image/jpeg"),
        )

    page = html.render("review", report.COMMAND, {}, *report.SCRIPTS, "served.js", served=True)
    routes = [
        route("/", light, lambda *_: HTMLResponse(page, 200, _HEADERS)),
        route("/pages", light, lambda *_: mending.listing()),
        route("/pages/{number:int}", heavy, lambda request, _: mending.view(target(request))),
        *map(picture, _PICTURES),
        route(
            "/pages/{number:int}/try",
            heavy,
            lambda request, body: mending.alternative(target(request), body.pick),
            "POST",
        ),
        route("/pages/{number:int}/undo", light, lambda request, _: mending.undo(target(request)), "POST"),
        route("/picks", light, lambda _, body: mending.correct(body.pages, body.pick), "POST"),
        route("/update", light, lambda *_: job.start("update"), "POST"),
        route("/teach", light, lambda *_: job.start("teach"), "POST"),
        route("/task", light, lambda *_: job.state),
        route("/taught", light, lambda *_: HTMLResponse(job.report or b"Nothing was taught yet.", 200, _HEADERS)),
    ]
    return _guarded(Starlette(routes=[Mount(f"/{token}", routes=routes)]), token, port)


def _guarded(app: ASGIApp, token: str, port: int) -> Callable[[Scope, Receive, Send], Awaitable[None]]:
    """Any web page can send a request to loopback, and by rebinding its own name, read the answer."""

    def refusal(scope: Scope) -> tuple[str, int] | None:
        headers, given = Headers(scope=scope), [*scope["path"].split("/"), ""][1]
        host, length = headers.get("host"), headers.get("content-length", "0")
        if (
            host not in (f"{HOST}:{port}", f"localhost:{port}")
            or headers.get("origin", f"http://{host}") != f"http://{host}"
        ):
            return "This review answers only its own page.", 403
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            return "Open the address that gpubin printed.", 403
        if "transfer-encoding" in headers or not length.isdecimal() or int(length) > MOST_BYTES:
            return f"A request must state its length, of at most {MOST_BYTES} bytes.", 413
        return None

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        refused = refusal(scope)
        await (PlainTextResponse(*refused, _HEADERS) if refused else app)(scope, receive, send)

    return guard


def serve(mending: Mending, port: int, ready: Callable[[str], object]) -> None:
    """Run until interrupted. `ready` is told the address."""
    try:
        listening = socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on port {port}: {getattr(error, 'strerror', error)}") from error
    with listening:
        token, port = secrets.token_urlsafe(24), listening.getsockname()[1]
        app = application(mending, token, port)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        logging.getLogger("gpubin").info(
            "the review is served until you press Ctrl-C; corrections are saved as you make them"
        )
        threading.Thread(target=ready, args=(f"http://{HOST}:{port}/{token}/",), daemon=True).start()
        uvicorn.Server(config).run([listening])
