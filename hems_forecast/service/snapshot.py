"""The read-only view of the running service, from which the page and the API are built."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import Bools, Floats, Ints
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.engine import Issued
from hems_forecast.metering.metered import Metered
from hems_forecast.service.options import Options
from hems_forecast.service.whole_home.outlook import NOTHING_YET, WholeHomeView

State = Literal["ok", "waiting", "warning", "error"]


@dataclass(frozen=True)
class Health:
    """How one source or part is doing, in words for a householder. Never holds a secret."""

    name: str
    state: State
    detail: str
    advice: str = ""  # what to do about it


@dataclass(frozen=True)
class DayAhead:
    """For each past hour, the forecast issued on the day before it, and the kWh then used (or NaN)."""

    hours: Ints
    actual: Floats
    mean: Floats
    p10: Floats
    p50: Floats
    p90: Floats
    replayed: Bools  # none was issued for that hour, so it was worked out later from the readings before it


@dataclass(frozen=True, eq=False)
class SeriesView:
    key: str  # safe in URLs and ids; `history` and `issued` go by it
    name: str  # the user's text
    deferrable: bool
    inside_household: bool  # counted by the household's meter and by no other load, so it can be stacked
    history: LoadSeries
    issued: Issued  # always 48 hours, of which `Snapshot.horizon_hours` are published
    issued_at: float  # seconds since 1970
    stale: bool  # the forecast rests on readings that ended over two weeks ago
    record: DayAhead
    predictability: dict[str, Any] | None  # as published; None for the first seconds


@dataclass(frozen=True)
class Snapshot:
    now: float  # seconds since 1970
    alive: bool  # False when the service has stopped working, which a restart may cure
    calendar: Calendar
    horizon_hours: int
    away: bool
    series: Sequence[SeriesView]  # the household first
    health: Sequence[Health]
    whole_home: WholeHomeView = NOTHING_YET


@dataclass(frozen=True)
class Imported:
    """What an import did to one series."""

    name: str
    hours: int  # in the file
    changed: int  # These are new or corrected.
    replaced: int  # These are the corrected ones, which had another value before.
    is_forecast: bool  # False until a load has this name


class ServiceView(Protocol):
    """What the web server may ask of the service, from any thread."""

    @property
    def options(self) -> Options: ...

    def snapshot(self) -> Snapshot:
        """Cheap: it reads no file and makes no forecast."""
        ...

    def import_series(self, series: Sequence[LoadSeries]) -> list[Imported]:
        """Store one home's past hours, all or none, and forecast again. Raises a `HemsError`."""
        ...

    def import_metered(self, metered: Sequence[Metered], *, preview: bool = False) -> list[Imported]:
        """Store what a file's meters said, likewise. A preview only says what that would do."""
        ...

    def undo_import(self) -> bool:
        """Take the last import back. Give False if there is none to undo."""
        ...
