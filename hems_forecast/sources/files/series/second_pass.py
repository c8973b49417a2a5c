"""The second pass over meter files: the spooled readings come back as series, a home at a time."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import SECONDS_PER_HOUR
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.local_time import Readings, in_order
from hems_forecast.sources.files.layout.kinds import Kind
from hems_forecast.sources.files.layout.labels import Label, Role
from hems_forecast.sources.files.notes import Findings, quoted
from hems_forecast.sources.files.series import spool
from hems_forecast.sources.files.series.assemble import NO_WHOLE_HOUR, HomeMeters, assemble
from hems_forecast.sources.files.series.combine import Flow
from hems_forecast.sources.files.series.first_pass import Channel, Scan
from hems_forecast.sources.files.series.interpret import (
    LONGEST_STEP,
    Form,
    Meaning,
    Traits,
    meaning_of,
    traits_of,
)
from hems_forecast.sources.files.series.spool import Records
from hems_forecast.sources.files.series.steps import span, to_runs, unnamed_run
from hems_forecast.sources.files.settings import Stamps

_HOURLY_KWH = Meaning(Form.INTERVAL, unit_named("kWh"), SECONDS_PER_HOUR, Stamps.START, MAX_KW)
_VOTERS = 20
_DISPENSABLE = (Role.APPLIANCE, Role.UNNAMED, Role.BATTERY)
_SELLING = (Role.IMPORT, Role.USE, Role.UNNAMED)  # meters that run backwards while the home exports


class Homes:
    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._counts = scan.spool.close_input(scan.channels)
        self._timezone = scan.settings.timezone or "UTC"
        self._loaded: dict[int, Records] = {}
        self._hours = 0
        self._ends: dict[Kind, bool] = {}
        self.meanings: Counter[Meaning] = Counter()

    def __iter__(self) -> Iterator[tuple[str, HomeMeters | InputError]]:
        """Each home, in the order of the file, with its series or the reason that it has none."""
        for homes, channels in self._groups():
            self._loaded = self._scan.spool.read(channels) if channels else {}
            for home in homes:
                try:
                    yield home, self._meters(home)
                except InputError as error:
                    yield home, error

    def _groups(self) -> Iterator[tuple[list[str], list[int]]]:
        """Homes to fetch together. The channels of a home too large for that are fetched one by one."""
        homes: list[str] = []
        channels: list[int] = []
        rows = 0
        for home, own in self._scan.homes.items():
            size = sum(self._counts[channel.number] for channel in own)
            if rows + size > spool.ROWS_IN_MEMORY:
                yield homes, channels
                homes, channels, rows = [], [], 0
            homes.append(home)
            if size <= spool.ROWS_IN_MEMORY:
                channels += [channel.number for channel in own]
                rows += size
        yield homes, channels

    def _meters(self, home: str) -> HomeMeters:
        self._hours = 0
        flows: list[Flow] = []
        unread = []
        for channel in self._scan.homes[home]:
            if hourly := self._already_hourly(channel):
                self.meanings[_HOURLY_KWH] += 1
                flows.append(self._counted(Flow(channel.kind.label, [hourly])))
            else:
                unread.append(channel)
        converted, refusals = self._converted(unread, has_hourly=bool(flows)) if unread else ([], {})
        flows += converted
        if refusals and not flows:
            raise next(iter(refusals.values()))
        for label, refusal in refusals.items():
            self._scan.findings.note(f"Left out {quoted(label.text)} because {refusal}")
        is_all = not any(label.is_power or label.role in _SELLING for label in refusals)
        meters = assemble(flows, self._scan.findings, is_all) if flows else HomeMeters([])
        if not meters.metered and not any(meters.named):
            raise InputError(NO_WHOLE_HOUR)
        return meters

    def _counted(self, flow: Flow) -> Flow:
        start, end = span(flow.runs)
        self._hours += end - start
        limits.check(self._hours, limits.HOURS_AT_ONCE, "hours over all its series")
        return flow

    def _already_hourly(self, channel: Channel) -> Metered | None:
        """The quick way, for our own format with nothing amiss."""
        kind, settings, timing = channel.kind, self._scan.settings, channel.kind.timing
        records = self._loaded.get(channel.number)
        is_plain = kind.label.unit is _HOURLY_KWH.unit and timing.is_utc and timing.stamps is Stamps.START
        is_overridden = settings.unit or settings.energy or settings.stamps
        if records is None or len(records) < 2 or not is_plain or is_overridden:
            return None
        hours, kwh = records["at"] / SECONDS_PER_HOUR, np.array(records["value"])
        whole = hours.astype(np.int64)
        is_hourly = (whole[1:] - whole[:-1]).min() == 1 and (whole == hours).all()
        is_load = kind.is_interval or np.count_nonzero(kwh[1:] < kwh[:-1]) > len(kwh) / 5
        is_sound = 0 <= kwh.min() <= kwh.max() <= MAX_KW and np.isnan(records["extra"][0])
        return unnamed_run(60, whole, kwh, np.ones(len(kwh))) if is_hourly and is_load and is_sound else None

    def _converted(
        self, channels: list[Channel], has_hourly: bool
    ) -> tuple[list[Flow], dict[Label, InputError]]:
        """The flows, and why any that the home can do without were left out."""
        findings = self._scan.findings
        windows = {channel: self._windows(channel) for channel in channels}
        known = {
            channel: traits for channel in channels if (traits := self._traits(channel, windows[channel]()))
        }
        siblings = [(channel.kind, traits) for channel, traits in known.items()]
        is_fine = has_hourly or any(traits.step <= LONGEST_STEP for traits in known.values())
        flows: list[Flow] = []
        refusals = {}
        for channel, traits in known.items():
            traits = replace(traits, names_ends=self._names_ends(channel, traits))
            if is_fine and channel.kind.is_interval:  # a load that is seldom reported, in an hourly file
                traits = replace(traits, step=min(traits.step, SECONDS_PER_HOUR))
            try:
                meaning = meaning_of(channel.kind, traits, siblings, self._scan.settings, findings)
            except InputError as error:
                is_summary = is_fine and traits.step > LONGEST_STEP  # such as a sheet of daily totals
                if not is_summary and channel.kind.label.role not in _DISPENSABLE:
                    raise
                refusals[channel.kind.label] = error
                continue
            self.meanings[replace(meaning, max_kw=MAX_KW)] += 1
            flows += map(self._counted, self._flows(channel.kind, traits, meaning, windows[channel]))
        return flows, refusals

    def _names_ends(self, channel: Channel, traits: Traits) -> bool:
        """A table stamps all its homes alike, even one whose readings happen to begin at 01:00."""
        kind = channel.kind
        if kind.timing.stamps is None and kind not in self._ends:
            everyone = (other for own in islice(self._scan.homes.values(), _VOTERS) for other in own)
            peers = (other for other in everyone if other.kind is kind and other.number in self._loaded)
            ordered = partial(in_order, timing=kind.timing, timezone=self._timezone, findings=Findings())
            known = (
                self._traits(other, [ordered(self._loaded[other.number])])
                for other in peers
                if other != channel
            )
            votes = [traits.names_ends, *(other.names_ends for other in known if other)]
            self._ends[kind] = 3 * sum(votes) > len(votes)
        return self._ends.get(kind, False)

    def _windows(self, channel: Channel) -> Callable[[], Iterable[Readings]]:
        ordered = partial(
            in_order, timing=channel.kind.timing, timezone=self._timezone, findings=self._scan.findings
        )
        if channel.number in self._loaded:
            readings = [ordered(self._loaded[channel.number])]
            return lambda: readings
        return lambda: map(ordered, self._scan.spool.windows(channel.number))

    def _traits(self, channel: Channel, windows: Iterable[Readings]) -> Traits | None:
        traits = (traits_of(readings, channel.kind, self._scan.settings.timezone) for readings in windows)
        return next(filter(None, traits), None)

    def _flows(
        self, kind: Kind, traits: Traits, meaning: Meaning, windows: Callable[[], Iterable[Readings]]
    ) -> Iterator[Flow]:
        """A meter that runs both ways gives two flows."""
        label, findings = kind.label, self._scan.findings
        until = self._scan.latest_state if label.is_entity else None

        def flow(role: Role, part: Callable[[np.ndarray], np.ndarray]) -> Flow:
            signed = (readings._replace(value=part(readings.value)) for readings in windows())
            return Flow(replace(label, role=role), to_runs(signed, meaning, until, findings), meaning.form)

        is_signed = meaning.form is not Form.COUNTER
        if is_signed and label.role in (Role.EXPORT, Role.PRODUCTION, Role.CHARGE, Role.DISCHARGE):
            yield flow(label.role, np.abs)
        elif is_signed and label.role is Role.SOLAR:
            yield flow(label.role, np.abs if traits.below_zero > 0.9 else lambda value: np.maximum(value, 0))
        elif is_signed and label.role in _SELLING and traits.runs_back(label.role is Role.IMPORT):
            yield flow(Role.IMPORT, lambda value: np.maximum(value, 0))
            yield flow(Role.EXPORT, lambda value: np.maximum(-value, 0))
        elif is_signed and traits.below_zero == 1 and traits.negatives > 2:
            findings.note(f"Every value of {quoted(label.text)} is negative, so the sign was dropped.")
            yield flow(label.role, np.abs)
        else:
            yield flow(label.role, np.asarray)
