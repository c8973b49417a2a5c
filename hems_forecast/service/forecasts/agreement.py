"""This module finds the loads inside the household and the base load, and makes their forecasts agree."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from hems_forecast.advice.reconcile import parts_within, reconciled
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD, LoadSeries
from hems_forecast.forecasting.engine import Issued
from hems_forecast.service.forecasts.series_list import Member

Parts = Mapping[str, Sequence[LoadSeries]]


def parts_of(members: Sequence[Member]) -> Parts:
    """Give the appliances inside each whole."""
    histories = {member.load.key: member.history for member in members}
    loads = [member.load for member in members if member.history.is_appliance]
    inside = [load for load in loads if load.in_household and load.parent is None]
    listed = {HOUSEHOLD: inside, BASE_LOAD: [load for load in inside if not load.deferrable]}
    return {
        whole: parts_within(histories[whole], [histories[load.key] for load in each])
        for whole, each in listed.items()
        if whole in histories
    }


def in_agreement(issued: Mapping[str, Issued], parts: Parts) -> dict[str, Issued]:
    """Change only the wholes, which must be fresh from the model."""
    names = {whole: [part.name for part in each] for whole, each in parts.items()}
    agreed = reconciled({key: one.forecast for key, one in issued.items()}, names)
    return {key: replace(one, forecast=agreed[key]) if key in parts else one for key, one in issued.items()}
