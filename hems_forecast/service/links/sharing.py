"""This module sends the household's forecast to the retailer, if the home has chosen to."""

from hems_forecast.core.series import HOUSEHOLD
from hems_forecast.portfolio.sharing.sender import Sharer
from hems_forecast.service.options import SharingOptions
from hems_forecast.service.snapshot import Health, Snapshot


class Sharing:
    def __init__(self, options: SharingOptions) -> None:
        assert options.host and options.username and options.password, "the options are checked"
        self._sharer = Sharer(
            host=options.host,
            port=options.port,
            username=options.username,
            password=options.password.get_secret_value(),
            ca_file=options.ca_file,
        )

    def share(self, snapshot: Snapshot) -> None:
        for view in snapshot.series:
            if view.key == HOUSEHOLD and not view.stale:
                self._sharer.share(view.issued, view.history, snapshot.calendar)

    def health(self) -> Health:
        status = self._sharer.status()
        return Health("Sharing", status.state, status.detail, status.advice)

    def stop(self) -> None:
        self._sharer.stop()
