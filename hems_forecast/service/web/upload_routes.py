"""These routes take a meter file, preview it, import it and undo that. They are not a public API."""

from dataclasses import asdict

from bottle import Bottle, request

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.service.importing import last_import
from hems_forecast.service.snapshot import ServiceView, Snapshot
from hems_forecast.service.web.api import Document
from hems_forecast.service.web.forms import posted, refusing
from hems_forecast.service.web.understood import Understood
from hems_forecast.service.web.uploads import MAX_UPLOAD_BYTES, Uploads
from hems_forecast.sources.files.settings import ReadSettings


def add_upload_routes(app: Bottle, service: ServiceView, uploads: Uploads) -> None:
    def import_file(ticket: str, preview: bool) -> Document:
        metered = uploads.last_read(ticket).metered(posted(dict[str, str]))
        return {"imported": [asdict(one) for one in service.import_metered(metered, preview=preview)]}

    @app.get("/upload", apply=refusing)
    def describe() -> Document:
        return {"max_bytes": MAX_UPLOAD_BYTES, "last_import": last_import(service.options)}

    @app.post("/upload", apply=refusing)
    def receive() -> Document:
        return {"ticket": uploads.receive(request.environ["wsgi.input"], max(request.content_length, 0))}

    @app.post("/upload/<ticket>/preview", apply=refusing)
    def preview(ticket: str) -> Document:
        understood = uploads.read(ticket, posted(ReadSettings))
        _check_is_past(understood, service.snapshot())
        return {
            "understood": understood.summary,
            "notes": understood.notes,
            "series": [{"name": one.name, **one.facts} for one in understood.series],
        }

    @app.post("/upload/<ticket>/effect", apply=refusing)
    def effect(ticket: str) -> Document:
        return import_file(ticket, preview=True)

    @app.post("/upload/<ticket>/import", apply=refusing)
    def confirm(ticket: str) -> Document:
        answer = import_file(ticket, preview=False)
        uploads.discard(ticket)
        return answer

    @app.post("/upload/undo", apply=refusing)
    def undo() -> Document:
        if not service.undo_import():
            raise InputError("There is no import to undo.")
        return {}

    @app.delete("/upload/<ticket>")
    def discard(ticket: str) -> Document:
        uploads.discard(ticket)
        return {}


def _check_is_past(understood: Understood, snapshot: Snapshot) -> None:
    """Refuse energy that was used in the future. Zeros may pad the rest of a day or month."""
    soon = int(snapshot.now // SECONDS_PER_HOUR) + 1
    ahead = (run.between(soon, run.end) for one in understood.series for run in one.runs)
    if hours := [int(run.steps[run.kwh != 0][-1]) // run.steps_per_hour for run in ahead if run.kwh.any()]:
        last = snapshot.calendar.date_of(max(hours))
        raise InputError(
            f"This file has readings from the future, up to {last.day} {last:%B %Y}: "
            "check --date-order, --timezone and this machine's clock."
        )
