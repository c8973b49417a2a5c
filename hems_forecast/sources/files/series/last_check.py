"""This module checks that what was read looks like a home's electricity, whatever layout it came in.

It doubts only what the file leaves open. A column with a unit of its own, or with a name that says
electricity, is believed.
"""

import numpy as np

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, Floats
from hems_forecast.metering.meters.meter import MAX_KW
from hems_forecast.sources.files.cells.vocabulary import Word
from hems_forecast.sources.files.layout.labels import Label, LabelRole
from hems_forecast.sources.files.notes import Notes, quoted
from hems_forecast.sources.files.series.adding import Flow
from hems_forecast.sources.files.series.interpret import Form
from hems_forecast.sources.files.settings import ReadSettings

_SAYS_ELECTRICITY = {Word.USE, Word.POWER, Word.ENERGY, Word.ELECTRIC, Word.APPLIANCE, Word.HOME}
_HOMES_OWN = (LabelRole.HOUSEHOLD, LabelRole.USE, LabelRole.IMPORT)
_MOST_DOUBTED = 12  # More columns of unknown name than this are customers or circuits.
_MOST_PRICES = 4
_SMOOTH = 0.35  # The hours bend by less than this share of their spread.
_NEVER_BELOW_KW = 3


def believable(flows: list[Flow], settings: ReadSettings, notes: Notes) -> list[Flow]:
    """Leave out the flows that are something else, with a note. Refuse the home if none is left."""
    if not 0 < sum(_is_open(flow.label) for flow in flows) <= _MOST_DOUBTED:
        return flows
    meters = [flow for flow in flows if not _is_open(flow.label) and flow.label.role in _HOMES_OWN]
    doubts = {flow.label.text: doubt for flow in flows if (doubt := _doubt(flow, flows, meters, settings))}
    kept = [flow for flow in flows if flow.label.text not in doubts]
    for text, doubt in doubts.items():
        if not kept:
            raise InputError(
                f"{quoted(text)} {doubt}, unlike a home's electricity: "
                "check that it is the right download, and set --unit if it is."
            )
        notes.add(f"Left out {quoted(text)}, which {doubt}: add its unit if it is a load.")
    return kept


def _is_open(label: Label) -> bool:
    """Tell whether nothing in the file says that a flow is electricity."""
    is_stated = label.unit or label.is_explicit or label.is_chosen or label.said & _SAYS_ELECTRICITY
    names_flow = label.said & {Word.IMPORT, Word.EXPORT, Word.GRID, Word.SOLAR, Word.PRODUCTION, Word.BATTERY}
    return not is_stated and not names_flow and not label.is_entity


def _doubt(flow: Flow, flows: list[Flow], meters: list[Flow], settings: ReadSettings) -> str | None:
    """Say what is wrong with a flow. With --unit the user has vouched for the file's only meter."""
    if not _is_open(flow.label) or not flow.runs:
        return None
    kwh, hours = flow.hourly.kwh, flow.hourly.hours
    if meters:
        whole = np.sum([np.nan_to_num(meter.hourly.at(hours)) for meter in meters], axis=0)
        if np.nansum(kwh[whole > 0]) > 1.5 * whole.sum() > 0:
            return "is more than the whole home uses"
    if settings.unit and not meters:
        return None
    if flow.label.role in (
        LabelRole.IMPORT,
        LabelRole.EXPORT,
    ):  # These are the halves of a column with both signs.
        signs = {LabelRole.IMPORT: 1, LabelRole.EXPORT: -1}
        halves = [one for one in flows if one.label.text == flow.label.text and one.label.role in signs]
        kwh = np.sum([signs[half.label.role] * half.hourly.at(hours) for half in halves], axis=0)
    return _odd_course(flow, kwh, is_alone=len(flows) == 1)


def _odd_course(flow: Flow, kwh: Floats, is_alone: bool) -> str | None:
    known = kwh[np.isfinite(kwh)]
    if len(known) < DAY:
        return None
    if np.median(known) > MAX_KW:
        return f"is mostly over {MAX_KW:.0f} kW"
    if not np.ptp(known):
        return None if not is_alone and known[0] < _NEVER_BELOW_KW else "never changes"
    if _is_smooth(kwh):
        return "rises and falls smoothly, as temperatures and prices do"
    is_stepped = known.min() > 0.1 * known.max() and len(np.unique(known.round(6))) <= _MOST_PRICES
    return "has only a few levels, as prices do" if is_stepped and flow.form is not Form.COUNTER else None


def _is_smooth(kwh: Floats) -> bool:
    """Tell whether each hour lies close to the line between its neighbours. A home's use seldom does."""
    bends = np.abs(np.diff(kwh, 2))
    bends = bends[np.isfinite(bends)]
    is_ever_off = np.mean(kwh == 0) > 0.2
    return len(bends) >= DAY - 2 and not is_ever_off and bool(bends.mean() < _SMOOTH * np.nanstd(kwh))
