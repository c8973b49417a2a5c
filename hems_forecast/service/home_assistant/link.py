"""This module runs the threads that stay in touch with Core and the Supervisor, through every outage."""

from __future__ import annotations

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from hems_forecast.core.errors import OptionsError
from hems_forecast.service.home_assistant import reports
from hems_forecast.service.home_assistant.follower import Follower
from hems_forecast.service.options import BrokerOptions, HomeAssistantOptions
from hems_forecast.service.snapshot import Health
from hems_forecast.service.source_api import Hub
from hems_forecast.sources.home_assistant.core import Address, Core, connect
from hems_forecast.sources.home_assistant.errors import CommandError, HomeAssistantError, TokenRefusedError
from hems_forecast.sources.home_assistant.supervisor import Supervisor

log = logging.getLogger(__name__)

_COMPILED_AT = 20  # Core compiles the last hour's statistics 10 seconds into the hour.


@dataclass(frozen=True)
class Pace:
    """These pauses are in seconds."""

    look: float = 60
    retry: float = 3
    longest_refusal: float = 600  # Each refused token counts towards a ban, so those tries thin out.
    tick: float = 1


class Link:
    def __init__(self, hub: Hub, address: Address, supervisor: Supervisor | None, pace: Pace) -> None:
        self._hub, self._pace = hub, pace
        self._follower, self._stopping = Follower(hub), threading.Event()
        self._refusals = 0
        self._faults: set[type] = set()
        hub.report(Health(reports.CORE, "waiting", "Connecting."))
        self._threads = [threading.Thread(target=self._keep_core, args=[address], name="core", daemon=True)]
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

    def _keep_core(self, address: Address) -> None:
        while not self._stopping.is_set():
            failure = self._attempt(reports.CORE, self._stay_connected, address)
            address = self._wait(self._pause_after(failure, address), address)

    def _stay_connected(self, address: Address) -> None:
        with connect(address) as core:
            self._refusals = 0
            while not self._stopping.is_set():
                self._idle(core, self._follower.look(core, address))

    def _idle(self, core: Core, is_running: bool) -> None:
        look = self._pace.look
        seconds = look - (self._hub.clock() - _COMPILED_AT) % look if is_running else self._pace.retry
        deadline = time.monotonic() + seconds
        while not self._stopping.is_set() and (left := deadline - time.monotonic()) > 0:
            core.idle(min(left, self._pace.tick))

    def _pause_after(self, failure: Exception | None, address: Address) -> float:
        pace = self._pace
        if isinstance(failure, TokenRefusedError) and not address.supervised:
            self._refusals = min(self._refusals + 1, 20)
            return min(pace.retry * 2**self._refusals, pace.longest_refusal)
        is_outage = isinstance(failure, HomeAssistantError) and not isinstance(failure, CommandError)
        return pace.retry if is_outage else pace.look

    def _wait(self, seconds: float, address: Address) -> Address:
        """Wait, but end early when the user puts another URL or token in the options file."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not self._stopping.wait(self._pace.tick):
            given = None if address.supervised else _given(self._hub.reread_home_assistant())
            if given and given != address:
                self._refusals = 0
                return given
        return address

    def _keep_broker(self, supervisor: Supervisor) -> None:
        """Ask for the broker again and again, since a reinstalled broker has a new password."""
        while True:
            failure = self._attempt(reports.SUPERVISOR, self._ask_for_broker, supervisor)
            if self._stopping.wait(self._pace.retry if failure else self._pace.look):
                return

    def _ask_for_broker(self, supervisor: Supervisor) -> None:
        self._hub.set_broker(BrokerOptions(**supervisor.broker()))
        self._hub.retract(reports.SUPERVISOR)

    def _attempt(self, name: str, work: Callable[..., None], *arguments: object) -> Exception | None:
        """Whatever goes wrong becomes a report, and never ends the thread."""
        try:
            work(*arguments)
        except HomeAssistantError as error:
            self._hub.report(Health(name, "error", error.cause, error.advice))
            return error
        except Exception as error:
            if type(error) not in self._faults and not self._stopping.is_set():
                self._faults.add(type(error))
                log.exception("Following %s failed", name)
            advice = "Update hems-forecast, and report this with the log if it stays."
            self._hub.report(Health(name, "error", "Its reply was not understood.", advice))
            return error
        return None


def start(hub: Hub, pace: Pace | None = None) -> Link | None:
    """Start following Home Assistant. Give None if there is neither a Supervisor nor a URL and token."""
    supervisor = Supervisor.from_environment()
    address = _given(hub.options.home_assistant) or (supervisor.core if supervisor else None)
    if address:
        return Link(hub, address, supervisor, pace or Pace())
    if orphan := next((load for load in hub.options.loads if load.entity), None):
        raise OptionsError(
            f"The load {orphan.name!r} names an entity, which is read from Home Assistant: "
            "set home_assistant.url and home_assistant.token, or give the load a topic instead."
        )
    return None


def _given(options: HomeAssistantOptions) -> Address | None:
    return Address(options.url, options.token.get_secret_value()) if options.url and options.token else None
