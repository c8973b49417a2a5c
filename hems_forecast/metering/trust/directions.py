"""This module decides what it means when a meter runs backwards, from the meter's role.

The sign of a battery differs by maker, and a net counter falls while the home exports. A one-way
counter that falls now and then has a fault.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hems_forecast.core.hours import Bools
from hems_forecast.metering.metered import Metered, Role, export_name
from hems_forecast.metering.trust.review import meter_title, shifted, spans
from hems_forecast.metering.trust.verdict import Fault, Verdict

_OPPOSITES: dict[Role, Role] = {
    "grid_import": "grid_export",
    "grid_export": "grid_import",
    "battery_charge": "battery_discharge",
    "battery_discharge": "battery_charge",
}
_NOISE_KWH = 0.05
_FELL = "fell back, so that time and its climb back count as missing."
_BACKWARDS = (
    "runs backwards at times, and those count as missing. "
    "If it is the grid meter, give it the role grid and add a load with the role solar."
)


def one_way(metered: Sequence[Metered]) -> tuple[list[Metered], list[Verdict]]:
    """Give runs without negative energy. What flowed back goes to a channel of the opposite role."""
    metered = [replace(run, role="grid_import") if run.role == "grid" else run for run in metered]
    roles = {run.role for run in metered if np.any(run.kwh > 0)}
    runs: list[Metered] = []
    verdicts: list[Verdict] = []
    for run in metered:
        if not np.any(run.kwh < 0):
            runs.append(run)
            continue
        two_way = _runs_both_ways(run, roles)
        if run.role == "solar" and two_way and run.kwh.sum() < 0:  # The clamp is on the wrong way round.
            run = replace(run, kwh=-run.kwh)
        faulty = np.zeros(len(run.kwh), bool) if two_way and run.role != "load" else _falls(run, two_way)
        verdicts += _verdicts(run, faulty, *(("reversed", _BACKWARDS) if two_way else ("leap", _FELL)))
        kwh, share = np.where(faulty, 0, run.kwh), np.where(faulty, 0, run.share)
        runs.append(replace(run, kwh=np.maximum(kwh, 0), share=share))
        # Where another meter counts the way back, it must not be counted twice.
        if two_way and (opposite := _OPPOSITES.get(run.role)) and opposite not in roles:
            back = np.maximum(-kwh, 0)
            runs.append(replace(run, channel=export_name(run.channel), role=opposite, kwh=back))
    return runs, verdicts


def _runs_both_ways(run: Metered, roles: Collection[Role]) -> bool:
    """A fault is a single fall. A flow the other way lasts, or is what the other meters lead to expect."""
    backwards = run.kwh < -_NOISE_KWH / run.steps_per_hour
    lasting = np.count_nonzero(backwards[1:] & backwards[:-1])
    is_net = run.role == "grid_import" and "solar" in roles and "grid_export" not in roles
    is_signed_battery = run.role.startswith("battery") and _OPPOSITES[run.role] not in roles
    return bool(is_net or is_signed_battery or lasting >= 2 * run.steps_per_hour or not np.any(run.kwh > 0))


def _falls(run: Metered, is_habit: bool) -> Bools:
    fall = -shifted(run.kwh, 1, 0)
    climbs_back = (fall > _NOISE_KWH) & (run.kwh >= fall - _NOISE_KWH) & (not is_habit)
    return (run.kwh < -_NOISE_KWH) | climbs_back


def _verdicts(run: Metered, faulty: Bools, kind: Fault, what: str) -> list[Verdict]:
    hours = run.steps // run.steps_per_hour
    sentence = f"{meter_title(run.channel, run.role)} {what}"
    edges = ((int(hours[first]), int(hours[end - 1]) + 1) for first, end in spans(faulty))
    return [Verdict(run.channel, start, end, start + 1, kind, sentence) for start, end in edges]
