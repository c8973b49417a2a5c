"""Send a meter file, preview it, import it. These routes serve the page and are not a public API."""

import re
from collections.abc import Callable
from dataclasses import asdict, fields, replace
from functools import wraps
from typing import TypeVar

import numpy as np
from bottle import Bottle, HTTPError, request
from pydantic import TypeAdapter, ValidationError

from hems_forecast.core.errors import HemsError, InputError
from hems_forecast.core.hours import DAY, start_of
from hems_forecast.core.series import LoadSeries
from hems_forecast.service.names import series_key
from hems_forecast.service.snapshot import ServiceView
from hems_forecast.service.web.api import Document
from hems_forecast.service.web.uploads import MAX_UPLOAD_BYTES, Uploads
from hems_forecast.sources.files.settings import ReadSettings

_MAX_FORM_BYTES = 64 * 1024
_FLAG = re.compile("--(" + "|".join(field.name.replace("_", "-") for field in fields(ReadSettings)) + r")\b")

_Form = TypeVar("_Form")


def add_upload_routes(app: Bottle, service: ServiceView, uploads: Uploads) -> None:
    @app.get("/upload")
    def limit() -> Document:
        return {"max_bytes": MAX_UPLOAD_BYTES}

    @app.post("/upload", apply=_refusing)
    def receive() -> Document:
        return {"ticket": uploads.receive(request.environ["wsgi.input"], max(request.content_length, 0))}

    @app.post("/upload/<ticket>/preview", apply=_refusing)
    def preview(ticket: str) -> Document:
        understood = uploads.read(ticket, _form(TypeAdapter(ReadSettings)))
        return {
            "understood": understood.summary,
            "notes": understood.notes,
            "series": [_describe(load) for load in understood.series],
        }

    @app.post("/upload/<ticket>/import", apply=_refusing)
    def import_file(ticket: str) -> Document:
        names = _form(TypeAdapter(dict[str, str]))
        imported = service.import_series(_renamed(uploads.last_read(ticket).series, names))
        uploads.discard(ticket)
        return {"imported": [asdict(outcome) for outcome in imported]}

    @app.delete("/upload/<ticket>")
    def discard(ticket: str) -> Document:
        uploads.discard(ticket)
        return {}


def _refusing(route: Callable[..., Document]) -> Callable[..., Document]:
    """A file that needs settling is an ordinary step of the dialogue, not a failed request."""

    @wraps(route)
    def answer(**arguments: str) -> Document:
        try:
            return route(**arguments)
        except HemsError as error:
            flags = _FLAG.findall(str(error))
            return {"refusal": str(error), "settle": [flag.replace("-", "_") for flag in flags]}

    return answer


def _form(shape: TypeAdapter[_Form]) -> _Form:
    try:
        return shape.validate_json(request.environ["wsgi.input"].read(_MAX_FORM_BYTES))
    except ValidationError as error:
        raise HTTPError(400, "The request is not one that the page sends: reload the page.") from error


def _describe(load: LoadSeries) -> Document:
    return {
        "name": load.name,
        "key": series_key(load.name),
        "first": start_of(load.start).isoformat(),
        "last": start_of(load.end - 1).isoformat(),
        "hours": load.measured_hours,
        "missing": len(load.kwh) - load.measured_hours,
        "kwh_per_day": round(float(np.nanmean(load.kwh)) * DAY, 3),
    }


def _renamed(series: list[LoadSeries], names: dict[str, str]) -> list[LoadSeries]:
    """The series that `names` lists, under the names of the loads they belong to."""
    chosen = [replace(load, name=names[load.name]) for load in series if names.get(load.name, "").strip()]
    if not chosen:
        raise InputError("Nothing is chosen: say which load the readings belong to.")
    if len({series_key(load.name) for load in chosen}) < len(chosen):
        raise InputError("Two columns are set to the same load: leave one of them out.")
    return chosen
