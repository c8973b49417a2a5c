"""This module is the one path from what a home's meters said to the series that are forecast."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.hours import WEEK, Ints
from hems_forecast.core.quarters import Quarters
from hems_forecast.core.series import DEFAULT_HOME, HOUSEHOLD, SOLAR, LoadSeries, Revisions
from hems_forecast.metering.balance import Balance, combined, with_idle_hours
from hems_forecast.metering.channel import Channel, resampled
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.trust.devices import judge_devices
from hems_forecast.metering.trust.directions import one_way
from hems_forecast.metering.trust.frozen import find_frozen
from hems_forecast.metering.trust.imbalance import repair_imbalance
from hems_forecast.metering.trust.leaps import find_leaps
from hems_forecast.metering.trust.review import Review
from hems_forecast.metering.trust.side_stalls import find_battery_stalls, find_solar_stalls
from hems_forecast.metering.trust.stalls import find_stalls
from hems_forecast.metering.trust.verdict import Verdict

_IMPORT, _EXPORT = "/import", "/export"
_PANELS = "/solar"  # These three keys cannot be taken for a load that has such a name.
_RULES = repair_imbalance, find_battery_stalls, find_stalls, find_solar_stalls, find_frozen, find_leaps
_TOLERATED_SHARE = 0.05  # This share of the last weeks' hours may fail to balance without a warning.


@dataclass(frozen=True, eq=False)
class HomeEnergy:
    """These are a home's series, with the hours that cannot be trusted left missing."""

    loads: list[LoadSeries]  # The household comes first, if there is one. The appliances follow.
    solar: LoadSeries | None = None
    imported: LoadSeries | None = None  # This and the next are the grid's registers, if there are any.
    exported: LoadSeries | None = None
    verdicts: list[Verdict] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    partial_hours: dict[str, Ints] = field(default_factory=dict)  # Each load's hours that were scaled up.


def home_energy(
    metered: Sequence[Metered],
    calendar: Calendar,
    home: str = DEFAULT_HOME,
    *,
    apart: Collection[str] = (),
    has_power: bool = False,
) -> HomeEnergy:
    """Resample, judge and balance all that was metered in one home.

    The loads named in `apart` have a supply of their own, so they are not held against the home's meter.
    `has_power` says that the home cannot have been switched off, as when this program runs in it.

    >>> grid = Metered.whole("mains", "grid", 500_000, np.array([0.4, -1.5, 55, 0.6]))
    >>> panels = Metered.whole("roof", "solar", 500_000, np.array([0, 2.0, 1.5, 0]))
    >>> energy = home_energy([grid, panels], Calendar())
    >>> energy.loads[0].kwh.tolist(), [verdict.kind for verdict in energy.verdicts]
    ([0.4, 0.5, nan, 0.6], ['leap'])
    """
    metered, verdicts = one_way(metered)
    runs = defaultdict(list)
    for run in metered:
        runs[run.channel].append(run)
    channels = [resampled(own, home) for own in runs.values()]
    first_yield = [one.series.trimmed().start for one in channels if one.role == "solar"]
    review = Review(said := with_idle_hours(channels), calendar, apart, has_power)
    for rule in _RULES:
        rule(review)
    balance = review.balance
    if review.devices:
        shows_all = HOUSEHOLD in review.channels or not (balance and balance.lacks_solar)
        judge_devices(review, _household(review.channels.get(HOUSEHOLD), balance) if shows_all else None)

    series = _series(list(review.channels.values()), balance)
    if review.verdicts:
        unjudged = _series(said, Balance.of(said))
        devices = {device.name for device in review.devices}
        for key, one in series.items():
            own = [it for it in review.verdicts if it.channel == key or not {it.channel, key} & devices]
            series[key] = _with_revisions(one, unjudged[key], own)
    solar, imported, exported = (series.pop(key, None) for key in (_PANELS, _IMPORT, _EXPORT))
    return HomeEnergy(
        list(series.values()),
        solar.between(max(min(first_yield), solar.start), solar.end) if solar else None,
        imported,
        exported,
        sorted(verdicts + review.verdicts, key=lambda verdict: verdict.start),
        _warnings(balance) if balance and HOUSEHOLD not in review.channels else [],
        _partial_hours(channels),
    )


def filled(first: LoadSeries, second: LoadSeries, replaceable: Ints | None = None) -> LoadSeries:
    """Give `first`, with the hours of `second` where it has none and in the hours that are `replaceable`."""
    if not second.measured_hours or not len(first.kwh):
        return first if len(first.kwh) else second
    hours = np.arange(min(first.start, second.start), max(first.end, second.end))
    own, other = first.at(hours), second.at(hours)
    takes_other = (np.isnan(own) | np.isin(hours, [] if replaceable is None else replaceable)) & ~np.isnan(
        other
    )
    if not takes_other.any():
        return first
    quarters, revisions = first.quarters, first.revisions
    if len(second.quarters.shares):
        fine = hours[hours >= min(one.quarters.start for one in (first, second) if len(one.quarters.shares))]
        (shares, steps), (other_shares, other_steps) = first.quarters.at(fine), second.quarters.at(fine)
        taken = takes_other[fine - hours[0]]
        shares[taken], steps[taken] = other_shares[taken], other_steps[taken]
        quarters = Quarters(int(fine[0]), shares, steps) if len(fine) else quarters
    kwh = np.where(takes_other, other, own)
    return replace(
        first, start=int(hours[0]), kwh=kwh, quarters=quarters, revisions=revisions or second.revisions
    )


def _household(own: Channel | None, balance: Balance | None) -> LoadSeries | None:
    """The home's own meter stands first, and the balance of the others fills its gaps."""
    if own and balance:
        return filled(own.series, balance.household())
    return own.series if own else balance.household() if balance else None


def _series(channels: Sequence[Channel], balance: Balance | None) -> dict[str, LoadSeries]:
    loads = {channel.name: channel for channel in channels if channel.role == "load"}
    panels = [channel.series for channel in channels if channel.role == "solar"]
    series = {
        HOUSEHOLD: _household(loads.pop(HOUSEHOLD, None), balance),
        **{name: channel.series for name, channel in loads.items()},
        _PANELS: combined(SOLAR, panels) if panels else None,
        _IMPORT: balance.total("import", "grid_import") if balance else None,
        _EXPORT: balance.total("export", "grid_export") if balance else None,
    }
    return {key: one for key, one in series.items() if one}


def _with_revisions(judged: LoadSeries, unjudged: LoadSeries, verdicts: Sequence[Verdict]) -> LoadSeries:
    """Note what each changed hour held before, and when the last verdict on it was reached."""
    said = unjudged.at(judged.hours)
    changed = np.flatnonzero((judged.kwh != said) & ~(np.isnan(judged.kwh) & np.isnan(said)))
    if not len(changed):
        return judged
    found = judged.hours + 1
    for verdict in verdicts:
        span = slice(max(verdict.start - judged.start, 0), max(verdict.end - judged.start, 0))
        found[span] = np.maximum(found[span], verdict.found)
    return replace(judged, revisions=Revisions(judged.start + changed, said[changed], found[changed]))


def _partial_hours(channels: Sequence[Channel]) -> dict[str, Ints]:
    partial = {one.name: one.partial_hours for one in channels if one.role == "load"}
    flows = [one.partial_hours for one in channels if one.role != "load"]
    return {HOUSEHOLD: np.concatenate(flows), **partial} if flows else partial


def _warnings(balance: Balance) -> list[str]:
    if balance.lacks_solar and not balance.having("battery_discharge"):
        return [
            "The home exports to the grid but no solar production is metered, so the household is only "
            "what it imports: add the meter of the solar panels."
        ]
    shortfall = balance.shortfall[-8 * WEEK :]
    if (hours := np.count_nonzero(shortfall > 0)) <= _TOLERATED_SHARE * np.count_nonzero(shortfall >= 0):
        return []
    kinds = (("solar panels", "solar"), ("battery's discharge", "battery_discharge"))
    lacking = [words for words, role in kinds if not any(one.role == role for one in balance.channels)]
    fix = f"add the meter of any {' or '.join(lacking)}, and " if lacking else ""
    return [
        f"In {hours} hours more energy left the home than came in, so they count as missing: "
        f"{fix}check each meter's unit."
    ]
