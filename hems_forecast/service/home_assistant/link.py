"""The threads that stay in touch with Core and the Supervisor, through every outage."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from hems_forecast.service.home_assistant import reports
from hems_forecast.service.home_assistant.follower import Follower
from hems_forecast.service.hub import Hub
from hems_forecast.service.options import BrokerOptions, HomeAssistantOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.sources.home_assistant.core import Address, Core, connect
from hems_forecast.sources.home_assistant.errors import HomeAssistantError, TokenRefusedError
from hems_forecast.sources.home_assistant.supervisor import Supervisor

log = logging.getLogger(__name__)

_COMPILED_AT = 20  # seconds into the hour; Core compiles the last hour's statistics at 10


@dataclass(frozen=True)
class Pace:
    """In seconds."""

    look: float = 60
    retry: float = 3
    longest_refusal: float = 600  # each refused token counts towards a ban, so those tries thin out
    tick: float = 0.5


class Link:
    def __init__(self, hub: Hub, supervisor: Supervisor | None, pace: Pace) -> None:
        self._hub, self._supervisor, self._pace = hub, supervisor, pace
        self._follower, self._stopping = Follower(hub), threading.Event()
        self._refusals = 0
        self._faults: set[type] = set()
        hub.report(Health(reports.CORE, "waiting", "Connecting."))
        self._threads = [threading.Thread(target=self._keep_core, name="core", daemon=True)]
        if supervisor and not hub.options.mqtt.host:
            self._threads.append(
                threading.Thread(target=self._keep_broker, args=[supervisor], name="supervisor", daemon=True)
            )
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        """A request under way is not waited for long."""
        self._stopping.set()
        for thread in self._threads:
            thread.join(2)

    def _keep_core(self) -> None:
        address = self._address(self._hub.options.home_assistant)
        while not self._stopping.is_set():
            self._attempt(reports.CORE, self._stay_connected, address)
            address = self._wait_to_retry(address)

    def _stay_connected(self, address: Address) -> None:
        try:
            with connect(address) as core:
                self._refusals = 0
                while not self._stopping.is_set():
                    self._idle(core, self._follower.look(core, address))
        except TokenRefusedError:
            self._refusals += not address.supervised
            raise

    def _idle(self, core: Core, is_running: bool) -> None:
        look = self._pace.look
        seconds = look - (self._hub.clock() - _COMPILED_AT) % look if is_running else self._pace.retry
        deadline = time.monotonic() + seconds
        while not self._stopping.is_set() and (left := deadline - time.monotonic()) > 0:
            core.idle(min(left, self._pace.tick))

    def _wait_to_retry(self, address: Address) -> Address:
        """Ends early when the user puts another URL or token in the options file."""
        pace = self._pace
        deadline = time.monotonic() + min(pace.retry * 2 ** min(self._refusals, 20), pace.longest_refusal)
        while time.monotonic() < deadline and not self._stopping.wait(pace.tick):
            if (current := self._address(self._hub.reread_home_assistant())) != address:
                self._refusals = 0
                return current
        return address

    def _address(self, options: HomeAssistantOptions) -> Address:
        if options.url and options.token:
            return Address(options.url, options.token.get_secret_value())
        assert self._supervisor, "there is no link without one or the other"
        return self._supervisor.core

    def _keep_broker(self, supervisor: Supervisor) -> None:
        """Asked again and again, since a reinstalled broker has a new password."""
        while True:
            found = self._attempt(reports.SUPERVISOR, self._ask_for_broker, supervisor)
            if self._stopping.wait(self._pace.look if found else self._pace.retry):
                return

    def _ask_for_broker(self, supervisor: Supervisor) -> None:
        self._hub.set_broker(BrokerOptions(**supervisor.broker()))
        self._hub.retract(reports.SUPERVISOR)

    def _attempt(self, name: str, work: Callable[..., None], *arguments: object) -> bool:
        """Whatever goes wrong becomes a report, and never ends the thread."""
        try:
            work(*arguments)
        except HomeAssistantError as error:
            self._hub.report(Health(name, "error", error.cause, error.advice))
        except Exception as error:
            if type(error) not in self._faults and not self._stopping.is_set():
                self._faults.add(type(error))
                log.exception("Following %s failed", name)
            advice = "Update hems-forecast, and report this with the log if it stays."
            self._hub.report(Health(name, "error", "Its reply was not understood.", advice))
        else:
            return True
        return False


def start(hub: Hub, pace: Pace | None = None) -> Link | None:
    """None if the service runs neither under the Supervisor nor with a URL and token."""
    supervisor = Supervisor.from_environment()
    if supervisor or hub.options.home_assistant.url:
        return Link(hub, supervisor, pace or Pace())
    return None
