"""This module is the second pass over meter files. It turns the spooled tracks into each home's meters."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, SECONDS_PER_HOUR
from hems_forecast.metering.metered import Metered
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.metering.units import unit_named
from hems_forecast.sources.files import limits
from hems_forecast.sources.files.cells.local_time import TimedValues, in_order, strays, without_strays
from hems_forecast.sources.files.layout.kinds import TrackKind
from hems_forecast.sources.files.layout.labels import Label, LabelRole
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series import spool
from hems_forecast.sources.files.series.adding import Flow
from hems_forecast.sources.files.series.assemble import NO_WHOLE_HOUR, HomeMeters, assemble
from hems_forecast.sources.files.series.counters import ExaminedTrack, settle_counters
from hems_forecast.sources.files.series.doubles import without_doubles
from hems_forecast.sources.files.series.first_pass import Scan, Track
from hems_forecast.sources.files.series.interpret import Form, Meaning, meaning_of
from hems_forecast.sources.files.series.last_check import believable
from hems_forecast.sources.files.series.spool import Records
from hems_forecast.sources.files.series.steps import span, to_runs, unnamed_run
from hems_forecast.sources.files.series.traits import LONGEST_STEP, TrackTraits, traits_of
from hems_forecast.sources.files.settings import Stamps

_HOURLY_KWH = Meaning(Form.INTERVAL, unit_named("kWh"), SECONDS_PER_HOUR, Stamps.START, MAX_KW)
_VOTERS = 20
_ROWS_COMPARED = 5000
_DISPENSABLE = (LabelRole.APPLIANCE, LabelRole.UNNAMED, LabelRole.BATTERY)
# These meters run backwards while the home exports.
_SELLING = (LabelRole.IMPORT, LabelRole.USE, LabelRole.UNNAMED)


class Homes:
    """This goes through the homes of a finished first pass."""

    def __init__(self, scan: Scan) -> None:
        self._scan = scan
        self._counts = scan.spool.close_input(scan.tracks)
        self._timezone = scan.settings.timezone or "UTC"
        self._loaded: dict[int, Records] = {}
        self._hours = 0
        self._ends: dict[TrackKind, bool] = {}
        self.meanings: Counter[Meaning] = Counter()

    def __iter__(self) -> Iterator[tuple[str, HomeMeters | InputError]]:
        """Give each home in the order of the file, with its meters or the reason that it has none."""
        for homes, tracks in self._groups():
            self._loaded = self._scan.spool.read(tracks) if tracks else {}
            for home in homes:
                try:
                    yield home, self._meters(home)
                except InputError as error:
                    yield home, error

    def _groups(self) -> Iterator[tuple[list[str], list[int]]]:
        """Group the homes to fetch together. The tracks of a home too large for that come one by one."""
        homes: list[str] = []
        tracks: list[int] = []
        rows = 0
        for home, own in self._scan.homes.items():
            size = sum(self._counts[track.number] for track in own)
            if rows + size > spool.ROWS_IN_MEMORY:
                yield homes, tracks
                homes, tracks, rows = [], [], 0
            homes.append(home)
            if size <= spool.ROWS_IN_MEMORY:
                tracks += [track.number for track in own]
                rows += size
        yield homes, tracks

    def _meters(self, home: str) -> HomeMeters:
        self._hours = 0
        quick = {track: run for track in self._scan.homes[home] if (run := self._already_hourly(track))}
        if len(quick) < len(self._scan.homes[home]):  # Another column may be the counter of one of them.
            quick = {track: run for track, run in quick.items() if track.kind.is_interval}
        self.meanings[_HOURLY_KWH] += len(quick)
        flows = [self._counted(Flow(track.kind.label, [run])) for track, run in quick.items()]
        unread = [track for track in self._scan.homes[home] if track not in quick]
        converted, refusals = self._converted(unread, has_hourly=bool(flows)) if unread else ([], {})
        flows += converted
        if refusals and not flows:
            raise next(iter(refusals.values()))
        for label, refusal in refusals.items():
            self._scan.notes.add(f"Left out {quoted(label.text)} because {refusal}")
        is_all = not any(label.is_power or label.role in _SELLING for label in refusals)
        flows = without_doubles(believable(flows, self._scan.settings, self._scan.notes), self._scan.notes)
        meters = assemble(flows, self._scan.notes, is_all) if flows else HomeMeters([])
        if not meters.metered and not any(meters.named):
            raise InputError(NO_WHOLE_HOUR)
        return meters

    def _counted(self, flow: Flow) -> Flow:
        start, end = span(flow.runs)
        self._hours += end - start
        limits.check(self._hours, limits.HOURS_AT_ONCE, "hours over all its series")
        return flow

    def _already_hourly(self, track: Track) -> Metered | None:
        """Take a track quickly if it is in our own format and nothing is amiss."""
        kind, settings, timing = track.kind, self._scan.settings, track.kind.timing
        records = self._loaded.get(track.number)
        is_plain = kind.label.unit is _HOURLY_KWH.unit and timing.is_utc and timing.stamps is Stamps.START
        is_overridden = settings.unit or settings.energy or settings.stamps
        if records is None or len(records) < 2 or not is_plain or is_overridden:
            return None
        hours, kwh = records["at"] / SECONDS_PER_HOUR, np.array(records["value"])
        whole = hours.astype(np.int64)
        is_hourly = (whole[1:] - whole[:-1]).min() == 1 and (whole == hours).all()
        is_load = kind.is_interval or np.count_nonzero(kwh[1:] < kwh[:-1]) > len(kwh) / 5
        is_sound = 0 <= kwh.min() <= kwh.max() <= MAX_KW and np.isnan(records["extra"][0])
        is_sound = is_sound and (whole[-1] - whole[0] < len(whole) + DAY or not strays(records["at"]).any())
        return unnamed_run(60, whole, kwh, np.ones(len(kwh))) if is_hourly and is_load and is_sound else None

    def _converted(self, tracks: list[Track], has_hourly: bool) -> tuple[list[Flow], dict[Label, InputError]]:
        """Give the flows, and the reasons for leaving out any that the home can do without."""
        notes = self._scan.notes
        windows = {track: self._windows(track, notes) for track in tracks}
        known = {track: one for track in tracks if (one := self._candidate(track, windows[track]()))}
        settle_counters(list(known.values()), notes)
        known = {track: one for track, one in known.items() if not one.is_needless}
        siblings = [(one.kind, one.traits) for one in known.values()]
        is_fine = has_hourly or any(traits.step <= LONGEST_STEP for _, traits in siblings)
        flows: list[Flow] = []
        refusals = {}
        for track, (kind, traits) in zip(known, siblings, strict=True):
            if not traits.is_settled:
                traits = replace(traits, names_ends=self._names_ends(track, traits))
            if is_fine and kind.is_interval:  # An hourly file may seldom report one of its loads.
                traits = replace(traits, step=min(traits.step, SECONDS_PER_HOUR))
            try:
                meaning = meaning_of(kind, traits, siblings, self._scan.settings, notes)
            except InputError as error:
                is_summary = is_fine and traits.step > LONGEST_STEP  # A sheet may hold daily totals.
                if not is_summary and kind.label.role not in _DISPENSABLE:
                    raise
                refusals[kind.label] = error
                continue
            self.meanings[replace(meaning, max_kw=MAX_KW)] += 1
            has_draws = any(other.label.role in _SELLING and own.below_zero < 1 for other, own in siblings)
            flows += map(self._counted, self._flows(kind, traits, meaning, windows[track], has_draws))
        return flows, refusals

    def _names_ends(self, track: Track, traits: TrackTraits) -> bool:
        """Let a table's homes vote, since it stamps them all alike, even one that begins at 01:00."""
        kind = track.kind
        if kind.timing.stamps is None and kind not in self._ends:
            everyone = (other for own in islice(self._scan.homes.values(), _VOTERS) for other in own)
            peers = (one for one in everyone if one.kind is kind and one.number in self._loaded)
            known = (self._candidate(one, self._windows(one, Notes())()) for one in peers if one != track)
            votes = [traits.names_ends, *(other.traits.names_ends for other in known if other)]
            self._ends[kind] = 3 * sum(votes) > len(votes)
        return self._ends.get(kind, False)

    def _windows(self, track: Track, notes: Notes) -> Callable[[], Iterable[TimedValues]]:
        """Give a function that goes through a channel's readings in order, as many at a time as fit."""

        def ordered(records: Records) -> TimedValues:
            readings = in_order(records, track.kind.timing, self._timezone, notes)
            return without_strays(readings, track.kind.label.is_entity, notes)

        if track.number in self._loaded:
            readings = [ordered(self._loaded[track.number])]
            return lambda: readings
        return lambda: map(ordered, self._scan.spool.windows(track.number))

    def _candidate(self, track: Track, windows: Iterable[TimedValues]) -> ExaminedTrack | None:
        for readings in windows:
            if traits := traits_of(readings, track.kind, self._scan.settings.timezone):
                if track.number not in self._loaded:
                    readings = readings.where(np.arange(min(len(readings.at), _ROWS_COMPARED)))
                return ExaminedTrack(track.kind, traits, readings)
        return None

    def _flows(
        self,
        kind: TrackKind,
        traits: TrackTraits,
        meaning: Meaning,
        windows: Callable[[], Iterable[TimedValues]],
        has_draws: bool,
    ) -> Iterator[Flow]:
        """Book a track's readings. A meter that runs both ways gives two flows."""
        label, notes = kind.label, self._scan.notes
        until = self._scan.latest_state if label.is_entity else None

        def flow(role: LabelRole, part: Callable[[np.ndarray], np.ndarray]) -> Flow:
            signed = (readings._replace(value=part(readings.value)) for readings in windows())
            return Flow(replace(label, role=role), to_runs(signed, meaning, until, notes), meaning.form)

        is_signed = meaning.form is not Form.COUNTER
        if is_signed and label.role in (
            LabelRole.EXPORT,
            LabelRole.PRODUCTION,
            LabelRole.CHARGE,
            LabelRole.DISCHARGE,
        ):
            yield flow(label.role, np.abs)
        elif is_signed and label.role is LabelRole.SOLAR:
            yield flow(label.role, np.abs if traits.below_zero > 0.9 else lambda value: np.maximum(value, 0))
        elif is_signed and label.role in _SELLING and traits.runs_back(label.role is LabelRole.IMPORT):
            yield flow(LabelRole.IMPORT, lambda value: np.maximum(value, 0))
            yield flow(LabelRole.EXPORT, lambda value: np.maximum(-value, 0))
        elif is_signed and traits.below_zero == 1 and has_draws and label.role in _SELLING:
            yield flow(LabelRole.EXPORT, np.abs)
        elif is_signed and traits.below_zero == 1 and traits.negatives > 2:
            notes.add(f"Every value of {quoted(label.text)} is negative, so the sign was dropped.")
            yield flow(label.role, np.abs)
        else:
            yield flow(label.role, np.asarray)
