"""Tables with a row or a column for each day."""

from datetime import timedelta

import pandas as pd
import pytest

from tests.meter_files import SUMMER, Home
from tests.sources.files.layout.test_layouts import SEASONS

HOME = Home(SUMMER)


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


DAY_HEADERS = {
    "starts": lambda n, step: clock(n * step),
    "ends": lambda n, step: clock((n + 1) * step),
    "ends at midnight": lambda n, step: clock((n + 1) * step % 1440),
    "ranges": lambda n, step: f"{clock(n * step)}-{clock((n + 1) * step % 1440)}",
    "twelve hours": lambda n, step: f"{pd.Timestamp(0) + timedelta(minutes=n * step):%-I:%M %p}",
    "numbers": lambda n, step: str(n + 1),
    "from zero": lambda n, step: f"hh_{n}",
}


@SEASONS
@pytest.mark.parametrize("minutes", [60, 30, 15])
@pytest.mark.parametrize("style", DAY_HEADERS)
def test_a_day_per_row(read, style, minutes, first_day):
    home = Home(first_day)
    header = ";".join(["Giorno", *(DAY_HEADERS[style](n, minutes) for n in range(1440 // minutes))])
    rows = [
        ";".join([f"{day[0].start:%d/%m/%Y}", *(f'"{slot.comma}"' for slot in day)])
        for day in home.days(minutes)
    ]
    home.check(read("\n".join([header, *rows])).series[0])


@SEASONS
@pytest.mark.parametrize("filler", ["", "0"])
def test_a_day_per_row_with_a_column_for_the_extra_hour(read, first_day, filler):
    home = Home(first_day)
    lines = [",".join(["Meter ID,Date", *(f"H{n:02}" for n in range(1, 26)), "Total (Wh)"])]
    for day in home.days():
        cells = [str(slot.wh) for slot in day] + [filler] * (25 - len(day))
        lines.append(",".join([f"42,{day[0].start:%Y%m%d}", *cells, "25000"]))
    [series] = read("\n".join(lines)).series
    home.check(series)
    assert series.home == "42"


@SEASONS
def test_a_day_per_row_by_the_clock(read, first_day):
    home = Home(first_day)
    columns = [(hour, fold) for hour in range(24) for fold in range(1 + (hour == 2))]
    lines = [",".join(["Date,Direction", *(f"{hour:02}:00{' (2)' * fold}" for hour, fold in columns)])]
    for day in home.days():
        kwh = {(slot.start.hour, slot.start.fold): slot.kwh for slot in day}
        lines.append(",".join([f"{day[0].start:%F},Import (kWh)", *(str(kwh.get(at, "")) for at in columns)]))
        lines.append(",".join([f"{day[0].start:%F},Export (kWh)", *["0.5"] * 25]))
    home.check(read("\n".join(lines)).series[0])


def day_rows(header, row, value=lambda slot: slot.kwh):
    """`header` and `row` are formats for the half-hours; a row's also has the day `d` and its `total`."""
    rows = [
        row.format(",".join(str(value(slot)) for slot in day), d=day[0].start, total=sum(s.kwh for s in day))
        for day in HOME.days(30)
    ]
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    "name",
    [
        lambda n: clock(30 * n + 30).replace(":", ""),
        lambda n: "kWh_" + clock(30 * n).replace(":", ""),
        lambda n: f"{n // 2}.{n % 2 * 30:02}",
        lambda n: f"{n / 2 + 0.5:g}",
        lambda n: f"{clock(30 * n + 1)}-{clock(30 * n + 30)}",
        lambda n: clock(30 * n + 29),
        lambda n: f"Consumption in interval {n + 1} (kWh)",
    ],
    ids=lambda name: name(1),
)
def test_other_names_for_the_intervals(read, name):
    HOME.check(read(day_rows("Date," + ",".join(map(name, range(48))), "{d:%F},{}")).series[0])


CLOCKS = ",".join(clock(30 * n) for n in range(48))
FLAGGED = ",".join(f"Status {n},Period {n}" for n in range(1, 49))


@pytest.mark.parametrize(
    ("header", "row", "value"),
    [
        ("", "{d:%F},{}", lambda slot: slot.kwh),
        (f"year,month,day,{CLOCKS}", "{d:%Y,%-m,%-d},{}", lambda slot: slot.kwh),
        (f"Date,{FLAGGED}", "{d:%F},{}", lambda slot: f"A,{slot.kwh}"),
        (f"Date,{CLOCKS},Max kW,Total kWh", "{d:%F},{},3.3,{total:.3f}", lambda slot: slot.kwh),
        (f"Date,{CLOCKS},Total kWh", "{d:%F},{},{total:.3f}", lambda slot: slot.kw),
        (f"Date,{CLOCKS},Total kWh", "{d:%F},{},{total:.3f}", lambda slot: slot.wh),
    ],
    ids=["no header", "date in parts", "flags", "peak power", "kW by the total", "Wh by the total"],
)
def test_other_columns_beside_the_intervals(read, header, row, value):
    HOME.check(read(day_rows(header, row, value)).series[0])


@pytest.mark.parametrize("name", [lambda n: clock(60 * n), lambda n: str(n + 1)], ids=["clocks", "numbers"])
def test_a_column_for_each_day(read, name):
    days = HOME.days()
    header = ";".join(["Hora", *(f"{day[0].start:%F}" for day in days), "Total"])
    rows = [";".join([name(n), *(day[n].comma for day in days), "9,1"]) for n in range(24)]
    HOME.check(read("\n".join([header, *rows])).series[0])
