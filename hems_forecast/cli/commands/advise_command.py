"""The `advise` command says what the next 24 hours will cost, and when to run each appliance."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from hems_forecast.advice.answers import Questions, next_deadline, quarter_time, time_of_day
from hems_forecast.advice.prospect import Prospect
from hems_forecast.advice.runs import Run, usual_run
from hems_forecast.advice.starts import Job
from hems_forecast.advice.tariff import REMEMBERED_DAYS, Tariff
from hems_forecast.cli.inputs import Source, say, takes_input
from hems_forecast.cli.outputs import replacing
from hems_forecast.cli.terminal import show
from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import DAY, Hour, start_of
from hems_forecast.core.prices import Prices
from hems_forecast.core.quarters import QUARTERS
from hems_forecast.core.site import Site
from hems_forecast.forecasting.baselines import FALLBACK
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import issue
from hems_forecast.forecasting.forecaster import MAX_HOURS
from hems_forecast.forecasting.solar.forecaster import SolarForecaster
from hems_forecast.metering.home_energy import HomeEnergy
from hems_forecast.sources.files.prices import read_prices
from hems_forecast.sources.prices.listings import number

_MOST_KWH = 1000


@takes_input
def command(
    source: Source,
    prices: Annotated[Path, typer.Option(help="A file with the columns time and price, per kWh of import.")],
    feed_in: Annotated[float, typer.Option(metavar="PRICE", help="What an exported kWh earns.")] = 0,
    run: Annotated[
        list[str] | None, typer.Option(metavar="NAME:KWH:HOURS", help="A run to place, such as dryer:2.5:2.")
    ] = None,
    done_by: Annotated[str | None, typer.Option(metavar="HH:MM", help="When each run must be done.")] = None,
    battery: Annotated[float | None, typer.Option(metavar="KWH", help="The battery's usable size.")] = None,
    out: Annotated[Path | None, typer.Option(help="A .json file.")] = None,
) -> None:
    """Say what the 24 hours after the last reading will cost, and when to run each appliance."""
    source.check_output(out, [".json"])
    if out and out.exists() and prices.exists() and out.samefile(prices):
        raise InputError(f"Writing {out} would overwrite the prices: choose another name.")
    if number(feed_in) is None:
        raise InputError(f"--feed-in {feed_in} is no price: give it per kWh, such as 0.08.")
    if battery is not None and not 0 < battery <= _MOST_KWH:
        raise InputError(f"--battery {battery:g} is no battery's size: give it in kWh, such as 10.")
    given = _runs(run or [])
    clock = None if done_by is None else time_of_day(done_by)
    price_file = read_prices(prices, source.settings)
    loads, site = source.read_all()
    if len(loads.homes) != 1:
        raise InputError(f"{source.path} holds {len(loads.homes)} homes: give a file with one.")
    (home,) = loads.homes.values()
    prospect, jobs, is_metered = _forecast(home, site)
    tariff = Tariff(_near(price_file.prices, prices, prospect.start), feed_in)
    say(f"Read {prices.name}: {_understood(tariff, price_file.unit, prospect.start)}.")

    now = prospect.start * QUARTERS
    jobs |= {name: replace(jobs.get(name, Job(one)), run=one) for name, one in given.items()}
    if clock is not None:
        ends = {name: next_deadline(clock, job.run, now, site.calendar) for name, job in jobs.items()}
        jobs = {name: replace(job, done_by=ends[name]) for name, job in jobs.items()}
    answers = Questions(prospect, tariff, site.calendar, now, jobs, battery, is_metered).answers()
    _show(answers, site, has_battery=battery is not None)
    if out:
        with replacing(out) as draft:
            draft.write_text(json.dumps(answers, indent=2, allow_nan=False) + "\n")


def _runs(texts: list[str]) -> dict[str, Run]:
    runs = {}
    for text in texts:
        name, *figures = text.rsplit(":", 2)
        kwh, hours = (number(one) or 0 for one in figures) if len(figures) == 2 else (0, 0)
        if not (name.strip() and 0 < kwh <= _MOST_KWH and 0 < hours <= DAY):
            raise InputError(
                f"--run {text} is no run: give a name, its kWh and up to 24 hours, such as dryer:2.5:2."
            )
        if name.strip() in runs:
            raise InputError(f"--run names {name} twice: give each run its own name.")
        runs[name.strip()] = Run.even(kwh, hours)
    return runs


def _forecast(home: HomeEnergy, site: Site) -> tuple[Prospect, dict[str, Job], bool]:
    """Give the home's prospect, its metered appliances' runs, and whether it is metered as a whole."""
    loads = [load.trimmed() for load in home.loads if load.measured_hours]
    if not loads:
        raise InputError("The input holds no use of electricity: give a file with the home's meter.")
    whole = None if loads[0].is_appliance else loads[0]
    start = whole.end if whole else max(load.end for load in loads)
    runs = {load: run for load in loads if (run := usual_run(load.before(start)))}
    if whole is None:
        say("Note: The input has no household, so there is no cost, and solar is left out.")
        return Prospect.unmetered(start), {load.name: Job(run) for load, run in runs.items()}, False
    use, *own = issue(default_forecaster(), [whole, *runs], site, start, MAX_HOURS)
    if use.model == FALLBACK.name:
        say("Note: With under a day of readings, the home's use is only a wide guess.")
    solar = SolarForecaster().issue(home.solar, site, start, MAX_HOURS).forecast if home.solar else None
    jobs = {one.series: Job(run, one.forecast.mean) for one, run in zip(own, runs.values(), strict=True)}
    return Prospect.of(start, use.forecast, solar), jobs, True


def _near(prices: Prices, path: Path, start: Hour) -> Prices:
    if np.isnan(prices.in_quarters(start, DAY)).all():
        first, last = (quarter_time(int(one)) for one in prices.known_quarters[[0, -1]])
        raise InputError(
            f"{path} has prices from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, and none for the "
            f"24 hours from {start_of(start):%Y-%m-%d %H:%M}, when the readings end: add those."
        )
    return prices.between(start - REMEMBERED_DAYS * DAY, int(prices.known_quarters[-1]) // QUARTERS + 1)


def _understood(tariff: Tariff, unit: str, start: Hour) -> str:
    day = tariff.prices.in_quarters(start, DAY)
    span = f"{np.nanmin(day):.4g} to {np.nanmax(day):.4g} {tariff.prices.currency}".strip()
    return f"prices written as {unit}; {span} per kWh in the 24 hours ahead"


def _show(answers: dict[str, Any], site: Site, has_battery: bool) -> None:
    for doubt in answers["doubts"]:
        say(f"Warning: {doubt}")
    start = datetime.fromisoformat(answers["start"]).astimezone(site.calendar.zone)
    show(f"From {start:%Y-%m-%d %H:%M} ({site.calendar.timezone})")
    if answers["cost"]:
        show(answers["cost"]["sentence"])
    for name, best in answers["starts"].items():
        show(f"{name} ({best['kwh']:.2g} kWh in {best['hours']:g} h): {best['sentence']}")
    if has_battery and answers["battery"]:
        show(answers["battery"]["sentence"])
