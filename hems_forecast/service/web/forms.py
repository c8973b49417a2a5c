"""This module reads the forms that the page posts, and words a refusal for it."""

import re
from collections.abc import Callable
from dataclasses import fields
from functools import wraps
from typing import TypeVar

from bottle import HTTPError, request
from pydantic import TypeAdapter, ValidationError

from hems_forecast.core.errors import HemsError
from hems_forecast.service.web.api import Document
from hems_forecast.sources.files.settings import ReadSettings

_MAX_FORM_BYTES = 64 * 1024
_FLAG = re.compile("--(" + "|".join(field.name.replace("_", "-") for field in fields(ReadSettings)) + r")\b")

_Form = TypeVar("_Form")


def posted(shape: type[_Form]) -> _Form:
    """Give the request's JSON body, which must have this shape."""
    try:
        return TypeAdapter(shape).validate_json(request.environ["wsgi.input"].read(_MAX_FORM_BYTES))
    except ValidationError as error:
        raise HTTPError(400, "The request is not one that the page sends: reload the page.") from error


def refusing(route: Callable[..., Document]) -> Callable[..., Document]:
    """Answer bad input as an ordinary step of the dialogue, and name the file settings that may cure it."""

    @wraps(route)
    def answer(**arguments: str) -> Document:
        try:
            return route(**arguments)
        except HemsError as error:
            flags = _FLAG.findall(str(error))
            return {"refusal": str(error), "settle": [flag.replace("-", "_") for flag in flags]}

    return answer
