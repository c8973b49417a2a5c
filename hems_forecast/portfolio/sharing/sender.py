"""This module keeps a household's latest forecast on its retailer's broker."""

import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import OptionsError
from hems_forecast.core.series import HOUSEHOLD, LoadSeries
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.engine import Issued
from hems_forecast.portfolio.sharing.message import PSEUDONYM, TOPIC_PREFIX, Message
from hems_forecast.sources.mqtt.connection import Broker, Connection


@dataclass(frozen=True)
class SharingStatus:
    state: Literal["ok", "waiting", "error"]
    detail: str
    advice: str = ""


class Sharer:
    """The username is the home's pseudonym, so that the broker can hold each home to its own topic."""

    def __init__(
        self, host: str, port: int, username: str, password: str, ca_file: Path | None = None
    ) -> None:
        if not PSEUDONYM.fullmatch(username):
            raise OptionsError(
                "sharing.username is sent as your pseudonym, so it cannot be a name or an address: "
                "ask your retailer for one of up to 64 letters, digits, - and _."
            )
        self._pseudonym = username
        self._latest: Message | None = None
        self._sending = threading.Lock()
        self._delivery = SharingStatus("waiting", "Connected. Sharing starts after a day of readings.")
        broker = Broker(host, port, username, password, tls=True, ca_file=ca_file)
        self._connection = Connection(broker, on_connect=self._send, on_acknowledged=self._acknowledged)
        self._connection.start()

    def share(self, issued: Issued, history: LoadSeries, calendar: Calendar) -> None:
        """Send the household's forecast if it is news. Does not wait for the network."""
        if issued.series != HOUSEHOLD or history.name != HOUSEHOLD:
            raise ValueError("only the household is ever shared")
        if issued.model == FALLBACK.name:
            return
        message, last = Message.of(self._pseudonym, issued, history, calendar, time.time()), self._latest
        if last is None or message.model_dump(exclude={"issued"}) != last.model_dump(exclude={"issued"}):
            self._latest = message
            self._send()

    def status(self) -> SharingStatus:
        if self._connection.connected:
            return self._delivery
        if problem := self._connection.problem:
            return SharingStatus(
                "error", problem, "Your own forecasts go on. Check the options under sharing."
            )
        return SharingStatus("waiting", "Connecting to your retailer.")

    def stop(self) -> None:
        self._connection.stop()

    def _send(self) -> None:
        with self._sending:  # Otherwise a reconnect could put the older message last.
            if self._latest:
                self._connection.publish(TOPIC_PREFIX + self._pseudonym, self._latest.encode())

    def _acknowledged(self, refusal: str | None) -> None:
        if refusal:
            detail = f"Your retailer's broker refused the forecast ({refusal})."
            self._delivery = SharingStatus("error", detail, "Ask your retailer to check your account.")
        else:
            detail = f"The whole home's forecast and daily totals go to your retailer as {self._pseudonym}."
            self._delivery = SharingStatus("ok", detail)
