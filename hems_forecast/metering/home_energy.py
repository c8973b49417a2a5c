"""This module is the one path from what a home's meters said to the series that are forecast."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.series import DEFAULT_HOME, HOUSEHOLD, SOLAR, LoadSeries
from hems_forecast.metering.channel import resampled
from hems_forecast.metering.flows import Balance, solar_of
from hems_forecast.metering.metered import Metered, export_name
from hems_forecast.metering.trust.verdict import Verdict


@dataclass(frozen=True, eq=False)
class HomeEnergy:
    """These are a home's series, with the hours that cannot be trusted left missing."""

    loads: list[LoadSeries]  # The household comes first, if there is one. The appliances follow.
    solar: LoadSeries | None = None
    imported: LoadSeries | None = None  # This and the next are the grid's registers, if there are any.
    exported: LoadSeries | None = None
    verdicts: list[Verdict] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def home_energy(metered: Sequence[Metered], calendar: Calendar, home: str = DEFAULT_HOME) -> HomeEnergy:
    """Resample, judge and balance everything that was metered in one home."""
    runs = defaultdict(list)
    for run in metered:
        if run.role == "grid":
            outward = np.maximum(-run.kwh, 0)
            runs[export_name(run.channel)].append(
                replace(run, channel=export_name(run.channel), role="grid_export", kwh=outward)
            )
            run = replace(run, role="grid_import", kwh=np.maximum(run.kwh, 0))
        runs[run.channel].append(run)
    channels = [resampled(own, home) for own in runs.values()]
    balance = Balance.of(channels)
    loads = {channel.name: channel.series for channel in channels if channel.role == "load"}
    whole = loads.pop(HOUSEHOLD, None) or (balance.household() if balance else None)
    return HomeEnergy(
        [whole, *loads.values()] if whole else list(loads.values()),
        solar_of(channels, balance, SOLAR),
        balance.total("import", "grid_import") if balance else None,
        balance.total("export", "grid_export") if balance else None,
    )
