"""This module lists every address that the server answers."""

import json
from pathlib import Path

from bottle import Bottle, HTTPError, HTTPResponse, request, response, static_file

from hems_forecast.service.snapshot import ServiceView
from hems_forecast.service.web import api
from hems_forecast.service.web.access import SECURITY_HEADERS, Gate
from hems_forecast.service.web.answer_routes import add_answer_routes
from hems_forecast.service.web.upload_routes import add_upload_routes
from hems_forecast.service.web.uploads import Uploads

_STATIC = Path(__file__).with_name("static")
# With nosniff the types must be right, and the system's own table of them may not be.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


class _App(Bottle):
    def default_error_handler(self, res: HTTPError) -> str:
        response.content_type = "application/json"
        _add_security_headers()
        return json.dumps({"error": res.body})


def build_app(service: ServiceView, gate: Gate, uploads: Uploads) -> Bottle:
    app = _App()

    def admit() -> None:
        if reason := gate.refusal(request.environ):
            raise HTTPError(403, reason)

    app.add_hook("before_request", admit)
    app.add_hook("after_request", _add_security_headers)
    app.get("/", callback=lambda: _file("index.html"))
    app.get("/static/<name:path>", callback=_file)
    _add_api_routes(app, service)
    add_answer_routes(app, service)
    add_upload_routes(app, service, uploads)
    return app


def _add_api_routes(app: Bottle, service: ServiceView) -> None:
    @app.get("/health")
    def health() -> api.Document:
        snapshot = service.snapshot()
        response.status = 200 if snapshot.alive else 503
        return api.health(snapshot)

    @app.get("/api/status")
    def status() -> api.Document:
        return api.status(service.snapshot())

    @app.get("/api/home")
    def whole_home() -> api.Document:
        return api.whole_home(service.snapshot())

    @app.get("/api/series")
    def all_series() -> api.Document:
        return api.all_series(service.snapshot())

    @app.get("/api/series/<key>")
    def one_series(key: str) -> api.Document:
        snapshot = service.snapshot()
        for view in snapshot.series:
            if view.key == key:
                return api.one_series(snapshot, view)
        raise HTTPError(404, "No series has this key: /api/series lists them.")


def _file(name: str) -> HTTPResponse:
    return static_file(name, _STATIC, mimetype=_TYPES.get(Path(name).suffix, "text/plain"))


def _add_security_headers() -> None:
    for name, value in SECURITY_HEADERS.items():
        response.set_header(name, value)
