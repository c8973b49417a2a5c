"""This module defines the read-only view of the service, from which the page and the topics are built."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, Protocol

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import LoadSeries
from hems_forecast.forecasting.engine import Issued
from hems_forecast.forecasting.evaluation.track_record import TrackRecord
from hems_forecast.metering.metered import Metered
from hems_forecast.service.options import Options
from hems_forecast.service.whole_home.outlook import NOTHING_YET, WholeHomeView

if TYPE_CHECKING:
    from hems_forecast.service.advice.advisor import Advisor

State = Literal["ok", "waiting", "warning", "error"]


@dataclass(frozen=True)
class Health:
    """This says how one source or part is doing, in words for a householder. It never holds a secret."""

    name: str
    state: State
    detail: str
    advice: str = ""  # This says what to do about it.


@dataclass(frozen=True, eq=False)
class SeriesView:
    key: str  # This is safe in URLs and ids, and `history` and `issued` go by it.
    name: str  # This is the user's own text.
    deferrable: bool
    inside_household: bool  # The household's meter counts it and no other load does, so it can be stacked.
    history: LoadSeries
    issued: Issued  # It always has 48 hours, of which `Snapshot.horizon_hours` are published.
    issued_at: float
    stale: bool  # The forecast rests on readings that ended over two weeks ago.
    record: TrackRecord  # Each past hour has the forecast that was issued at the start of its day.
    predictability: dict[str, Any] | None  # It is None for the first seconds.


@dataclass(frozen=True)
class Snapshot:
    now: float
    alive: bool  # It is false when the service has stopped working, which a restart may cure.
    calendar: Calendar
    horizon_hours: int
    away: bool
    series: Sequence[SeriesView]  # The household comes first.
    health: Sequence[Health]
    whole_home: WholeHomeView = NOTHING_YET


@dataclass(frozen=True)
class Imported:
    """This says what an import did to one series."""

    name: str
    hours: int  # The file has this many.
    changed: int  # These are new or corrected.
    replaced: int  # These are the corrected ones, which had another value before.
    is_forecast: bool  # It is false until a load has this name.


class ServiceView(Protocol):
    """The web server may ask these of the service, from any thread."""

    @property
    def options(self) -> Options: ...

    @property
    def advisor(self) -> "Advisor": ...

    def snapshot(self) -> Snapshot:
        """Give the present state. This reads no file and makes no forecast."""
        ...

    def import_metered(self, metered: Sequence[Metered], *, preview: bool = False) -> list[Imported]:
        """Store what a file's meters said, all or none. A preview only says what that would do."""
        ...

    def undo_import(self) -> bool:
        """Take the last import back. Give False if there is none to undo."""
        ...
