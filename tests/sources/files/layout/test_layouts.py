"""The same simulated days, written in many layouts, must give the same hours."""

from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.hours import start_of
from tests.meter_files import AUTUMN, SPRING, SUMMER, Home

SAMPLES = Path(__file__).parents[1] / "samples"
SEASONS = pytest.mark.parametrize("first_day", [AUTUMN, SPRING, SUMMER])


def serial(slot):
    return (slot.start.replace(tzinfo=None) - pd.Timestamp("1899-12-30")) / timedelta(days=1)


def until_24(slot):
    return f"{slot.end:%H:%M}".replace("00:00", "24:00")


def clock_plus(slot):
    return slot.start.replace(tzinfo=None) + timedelta(hours=slot.hours)


# Minutes a row, header, and the format of a row
LAYOUTS = {
    "ours": (60, "home,series,time,kwh", "007,household,{s.iso},{s.kwh}"),
    "time and kwh": (60, "time,kwh", "{s.start:%Y-%m-%d %H:%M},{s.kwh}"),
    "one load without a unit": (60, "timestamp,flat", "{s.iso},{s.kwh}"),
    "no header": (60, "", "{s.iso},{s.kwh}"),
    "pandas index": (60, ",household", "{s.start},{s.kwh}"),
    "row numbers": (60, ",time,kwh", "{s.wh},{s.iso},{s.kwh}"),
    "Wh": (15, "Timestamp,Energy (Wh)", "{s.iso},{s.wh}"),
    "MWh": (60, "Timestamp,Load [MWh]", lambda s: f"{s.iso},{s.kwh / 1000:.3e}"),
    "kW per half hour": (30, "Time,Average demand (kW)", "{s.iso},{s.kw}"),
    "power by its size": (15, "time,power", "{s.iso},{s.w}"),
    "camel case": (30, "intervalStart,consumptionKWh", "{s.iso},{s.kwh}"),
    "unit in the cells": (30, "time,value", "{s.iso},{s.kwh} kWh"),
    "mixed units in the cells": (
        30,
        "time,value",
        lambda s: f"{s.iso},{s.w} W" if s.w < 1000 else f"{s.iso},{s.kw} kW",
    ),
    "row of units": (30, "Date,Time,Load,Voltage\n,,kW,V", "{s.start:%Y-%m-%d,%H:%M},{s.kw},230"),
    "unit above the table": (
        15,
        "Zähler;1EMH001\nEinheit;kW\n\nZeit;Wert",
        "{s.start:%d.%m.%Y %H:%M};{s.kw}",
    ),
    "thousands without decimals": (15, "Zeit;Leistung (W)", lambda s: f"{s.iso};{s.w:,}".replace(",", ".")),
    "both decimal marks": (60, "time;kwh", lambda s: f"{s.iso};{s.comma if s.wh % 2 else s.kwh}"),
    "written as words": (60, "Time,Import K Wh", "{s.iso},{s.kwh}"),
    "thousands": (15, "Zeit;Leistung (W)", lambda s: f"{s.iso};" + f"{s.w:,.1f}".translate({44: 46, 46: 44})),
    "energy beside power": (30, "time,Demand kW,Usage kWh,Cost $", "{s.iso},9.9,{s.kwh},0.3"),
    "Unix seconds": (15, "ts,watts", lambda s: f"{s.start.timestamp():.0f},{s.w}"),
    "Unix milliseconds": (15, "Time,Power (W)", lambda s: f"{s.start.timestamp() * 1000:.0f},{s.w}"),
    "spreadsheet serials": (15, "Date,kWh", lambda s: f"{serial(s):.5f},{s.kwh}"),
    "compact": (30, "datetime,kwh", "{s.start:%Y%m%d%H%M},{s.kwh}"),
    "compact ISO": (30, "datetime,kwh", "{s.utc:%Y%m%dT%H%M%SZ},{s.kwh}"),
    "figures": (30, "date,time,kwh", "{s.start:%Y%m%d,%H%M},{s.kwh}"),
    "year, month, day, hour": (60, "Year,Month,Day,Hour,kWh", "{s.start:%Y,%-m,%-d,%-H},{s.kwh}"),
    "month first with AM": (15, "Date/Time,Usage (kWh)", "{s.start:%-m/%-d/%Y %-I:%M %p},{s.kwh}"),
    "hour with AM": (60, "Date,Hour,kWh", "{s.start:%m/%d/%Y,%-I %p},{s.kwh}"),
    "short year": (30, "Date,Time,kWh", "{s.start:%d/%m/%y,%H:%M},{s.kwh}"),
    "month name": (30, "Period,kWh", "{s.start:%d-%b-%y %H:%M},{s.kwh}"),
    "long date": (30, "When,kWh", '"{s.start:%A, %B %-d, %Y at %-I:%M %p}",{s.kwh}'),
    "mail date": (30, "When;kWh", "{s.start:%a, %d %b %Y %H:%M:%S %z};{s.kwh}"),
    "zone name": (30, "time,kwh", "{s.start:%Y-%m-%d %H:%M %Z},{s.kwh}"),
    "UTC in the header": (30, "Timestamp (UTC),kWh", "{s.utc:%Y-%m-%d %H:%M},{s.kwh}"),
    "UTC above the table": (30, "Time zone: UTC\nTime,kWh", "{s.utc:%Y-%m-%d %H:%M},{s.kwh}"),
    "local beside UTC": (60, "local,utc,kwh", "{s.start:%Y-%m-%d %H:%M},{s.utc:%Y-%m-%dT%H:%MZ},{s.kwh}"),
    "west of Greenwich": (
        60,
        "time,kwh",
        lambda s: f"{s.utc - timedelta(hours=5):%Y-%m-%dT%H:%M}-05:00,{s.kwh}",
    ),
    "end by its header": (30, "Interval End,kWh", "{s.end:%Y-%m-%d %H:%M},{s.kwh}"),
    "end by its span": (15, "Zeitpunkt;Verbrauch (kWh)", "{s.end:%d.%m.%Y %H:%M};{s.comma}"),
    "end as start plus step": (15, "Ende;kWh", lambda s: f"{clock_plus(s):%d.%m.%Y %H:%M};{s.comma}"),
    "24:00": (15, "Datum;Uhrzeit;Bezug kWh", lambda s: f"{s.start:%d.%m.%Y};{until_24(s)};{s.comma}"),
    "24:00 in one cell": (30, "time;kwh", lambda s: f"{s.start:%Y-%m-%d} {until_24(s)};{s.kwh}"),
    "00:00 closes the day": (15, "Data;Hora;Consumo (kW)", "{s.start:%Y/%m/%d};{s.end:%H:%M};{s.kw}"),
    "from - to": (60, "Period;kWh", "{s.start:%d.%m.%Y %H:%M} - {s.end:%d.%m.%Y %H:%M};{s.comma}"),
    "from ... to ...": (30, "Period,kWh", "from {s.start:%Y-%m-%d %H:%M} to {s.end:%Y-%m-%d %H:%M},{s.kwh}"),
    "von ... bis": (15, "Zeitraum;Menge (kWh)", "{s.start:%d.%m.%Y %H:%M} bis {s.end:%H:%M};{s.comma}"),
    "tight range": (60, "Periode;kWh", "{s.start:%d-%m-%Y %H:%M}-{s.end:%H:%M};{s.comma}"),
    "ISO interval": (30, "interval,kwh", lambda s: f"{s.iso}/{s.end.isoformat()},{s.kwh}"),
    "date and range": (30, "Date,Time,Consumption (kWh)", "{s.start:%d/%m/%Y,%H:%M} - {s.end:%H:%M},{s.kwh}"),
    "date and hour range": (60, "Dato;Time;Forbrug (kWh)", "{s.start:%d-%m-%Y;%H}-{s.end:%H};{s.comma}"),
    "Green Button": (
        15,
        'Name,A CUSTOMER\nAddress,"1 Main St, Town"\nAccount Number,1234567890\n\n'
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES",
        lambda s: (
            f"Electric usage,{s.start:%Y-%m-%d,%H:%M},{s.start + timedelta(minutes=14):%H:%M},"
            f"{s.kwh},kWh,$0.1"
        ),
    ),
    "Ireland": (
        30,
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
        "10000000001,31,{s.kw},Active Import Interval (kW),{s.end:%d-%m-%Y %H:%M}\n"
        "10000000001,31,0.1,Active Export Interval (kW),{s.end:%d-%m-%Y %H:%M}",
    ),
    "Belgium in English": (
        15,
        "From (date);From (time);Until (date);Until (time);EAN code;Register;Volume;Unit;Validation status",
        lambda s: (
            f'{s.start:%d/%m/%Y;%T};{s.end:%d/%m/%Y;%T};="054";'
            f"Offtake {'Day' if s.start.hour > 6 else 'Night'};"
            f"{s.comma};kWh;Read\n"
            f'{s.start:%d/%m/%Y;%T};{s.end:%d/%m/%Y;%T};="054";Injection Day;;kWh;No consumption'
        ),
    ),
    "Norway": (
        60,
        "Fra;Til;KWH 60 Forbruk;Kvalitet",
        "{s.start:%d.%m.%Y %H:%M};{s.end:%d.%m.%Y %H:%M};{s.comma};Målt",
    ),
    "Finland": (
        15,
        "Mittauspisteen tunnus;Tuotteen tyyppi;Resoluutio;Yksikkötyyppi;Alkuaika;Määrä;Laatu",
        "643000000000000000;8716867000030;PT15M;kWh;{s.utc:%Y-%m-%dT%H:%M:%SZ};{s.comma};OK",
    ),
    "Finnish clock": (60, "Aika;Kulutus (kWh);Lämpötila (°C)", "{s.start:%-d.%-m.%Y %-H.%M};{s.comma};4,5"),
    "Denmark": (
        60,
        "MålepunktsID;Fra_dato;Til_dato;Mængde;Måleenhed",
        "5713;{s.start:%d-%m-%Y %T};{s.end:%d-%m-%Y %T};{s.comma};KWH",
    ),
    "Austria": (
        15,
        "Datum;Zeit von;Zeit bis;AT001 - Verbrauch [kWh];",
        "{s.start:%d.%m.%Y;%T};{s.end:%T};{s.comma};",
    ),
    "Austrian end": (
        15,
        "Messzeitpunkt;Gemessener Verbrauch (kWh);Ersatzwert;",
        "{s.end:%d.%m.%Y %H:%M};{s.comma};;",
    ),
    "OBIS": (15, "Zeit;1-1:1.29.0 [kWh];1-1:2.29.0 [kWh];Blindarbeit [kvarh]", "{s.iso};{s.comma};0,05;0,1"),
    "Czechia": (15, "Datum;+A/123 [kW];Status;-A/123 [kW];Status", "{s.end:%d.%m.%Y %T};{s.kw};OK;0.2;OK"),
    "Spain in Wh": (
        60,
        "CUPS;FECHA-HORA;INV / VER;CONSUMO Wh;GENERACION Wh;",
        "ES01;{s.end:%Y/%m/%d %H:%M};1;{s.wh};7;",
    ),
    "Spain with solar": (
        60,
        "CUPS;Fecha;Hora;AE_kWh;AS_KWh;AE_AUTOCONS_kWh",
        "ES01;{s.start:%d/%m/%Y;%H:%M};{s.comma};0,2;0,1",
    ),
    "France": (30, "Date;Heure;Consommation (Wh)", "{s.start:%d/%m/%Y;%Hh%M};{s.wh}"),
    "Netherlands": (
        60,
        "Datum;Verbruik normaal (kWh);Verbruik dal (kWh);Teruglevering (kWh);Gas (m³);Kosten (€)",
        lambda s: f"{s.iso};" + (f"{s.comma};" if s.start.hour > 6 else f";{s.comma}") + ";0,1;0,3;0,12",
    ),
    "Russia": (60, "Дата;Время;Потребление, кВт·ч", "{s.start:%d.%m.%Y;%H:%M};{s.comma}"),
    "Japan": (30, "日時,使用量(kWh)", "{s.start:%Y年%m月%d日 %H:%M},{s.kwh}"),
    "unknown language": (30, "Dagsetning|Notkun kWh", "{s.start:%d.%m.%Y %H:%M}|{s.comma}"),
    "phases": (15, "time,L1 (W),L2 (W),L3 (W)", lambda s: f"{s.iso},{s.w - 30},10,20"),
    "phases and total": (15, "time,Power L1 (W),Power L2 (W),Total power (W)", "{s.iso},10,20,{s.w}"),
    "tariffs and total": (60, "time,Import T1 kWh,Import T2 kWh,Import kWh", "{s.iso},{s.kwh},0,{s.kwh}"),
    "gas rows": (60, "Start,Type,Value,Unit", "{s.iso},Electricity,{s.kwh},kWh\n{s.iso},Gas,3.1,kWh"),
    "inverter portal": (
        15,
        "Date/Time,Energy Produced (Wh),Energy Consumed (Wh),Exported to Grid (Wh),Imported from Grid (Wh)",
        lambda s: f"{s.start:%Y-%m-%d %T %z},15,{s.wh},5,{s.wh - 10}",
    ),
    "solar and battery": (
        60,
        "time,grid_import_kwh,grid_export_kwh,pv_kwh,battery_charge_kwh,battery_discharge_kwh",
        lambda s: f"{s.iso},{s.kwh - 0.05:.3f},0.5,0.75,0.3,0.1",
    ),
    "net meter and solar": (15, "time,Grid power (W),Solar power (W)", lambda s: f"{s.iso},{s.w - 900},900"),
    "consumption is import": (
        60,
        "Tijd;Verbruik kWh;Teruglevering kWh;Opwek kWh",
        lambda s: f"{s.iso};0.01;2;{s.kwh + 1.99:.3f}",
    ),
    "consumption is all": (60, "time,Consumption kWh,Export kWh,Solar kWh", "{s.iso},{s.kwh},1,1.05"),
    "counter read at the end": (
        30,
        "From,To,Meter reading (kWh)",
        lambda s: f"{s.iso},{s.end.isoformat()},{9000 + s.before + s.kwh:.3f}",
    ),
}
COUNTERS = {
    "kWh": ("time,kwh", lambda at, kwh: f"{at.isoformat()},{kwh + 5000:.3f}"),
    "from zero": ("time,energy_kwh", lambda at, kwh: f"{at.isoformat()},{kwh:.3f}"),
    "Wh by its size": ("Horodatage;Index", lambda at, kwh: f"{at:%d/%m/%Y %H:%M};{kwh * 1000 + 7e6:.0f}"),
    "German": (
        "Zeit;Zählerstand 1.8.0;Zählerstand 2.8.0",
        lambda at, kwh: f"{at:%d.%m.%Y %H:%M};{kwh + 40000:.3f};12",
    ),
    "with peak power": (
        "time,Import T1 kWh,Import T2 kWh,L1 max W",
        lambda at, kwh: f"{at:%F %R},{kwh + 9:.3f},7,900",
    ),
}


@pytest.mark.parametrize(
    "expected", list(pd.read_csv(SAMPLES / "expected.csv").itertuples()), ids=lambda row: row.file
)
def test_samples_need_only_a_time_zone(read, expected):
    [household] = read(SAMPLES / expected.file, expected.timezone).series
    assert household.name == "household"
    assert household.measured_hours == expected.hours
    assert round(household.kwh.sum(), 3) == expected.total_kwh
    assert start_of(household.start).isoformat() == expected.first_hour
    assert start_of(household.start + household.kwh.argmax()).isoformat() == expected.peak_hour
    assert round(household.kwh.max(), 3) == expected.peak_kwh


@SEASONS
@pytest.mark.parametrize("layout", [name for name in LAYOUTS if name != "counter read at the end"])
def test_layout(read, layout, first_day):
    home = Home(first_day)
    minutes, header, row = LAYOUTS[layout]
    [series] = read(home.csv(header, row, minutes)).series
    home.check(series)


@SEASONS
@pytest.mark.parametrize(
    "layout", ["time and kwh", "month name", "Ireland", "24:00", "from - to", "Unix seconds"]
)
def test_newest_first(read, layout, first_day):
    home = Home(first_day)
    minutes, header, row = LAYOUTS[layout]
    first, *rows = home.csv(header, row, minutes).splitlines()
    home.check(read("\n".join([first, *reversed(rows)])).series[0])


@pytest.mark.parametrize(
    ("timezone", "first_day"),
    [
        ("Australia/Sydney", "2025-04-05"),
        ("Australia/Adelaide", "2025-10-04"),
        ("Australia/Lord_Howe", "2025-04-05"),
        ("Asia/Kathmandu", SUMMER),
        ("America/St_Johns", "2025-11-01"),
        ("America/Santiago", "2025-04-04"),
        ("America/Santiago", "2025-09-06"),
        ("Europe/Dublin", AUTUMN),
    ],
)
def test_other_zones(read, timezone, first_day):
    home = Home(first_day, timezone)
    home.check(read(home.csv("time,kwh", "{s.start:%F %R},{s.kwh}", 15), timezone).series[0])


@SEASONS
@pytest.mark.parametrize("layout", COUNTERS)
def test_counters(read, layout, first_day):
    home = Home(first_day)
    header, row = COUNTERS[layout]
    last = home.slots(15)[-1]
    text = home.csv(
        header, lambda s: row(s.start, s.before), 15, footer=row(last.end, last.before + last.kwh)
    )
    home.check(read(text).series[0])


def test_a_counter_on_a_row_with_two_times_was_read_at_the_end(read):
    home = Home()
    minutes, header, row = LAYOUTS["counter read at the end"]
    [series] = read(home.csv(header, row, minutes)).series
    np.testing.assert_allclose(series.kwh, [slot.kwh for slot in home.slots()[1:]], atol=1e-6)


@SEASONS
@pytest.mark.parametrize(("minutes", "number"), [(60, "{}"), (60, "{:02}:00"), (30, "{}"), (15, "{}")])
def test_numbered_intervals(read, first_day, minutes, number):
    home = Home(first_day)
    rows = [
        f"{slot.start:%d/%m/%Y};{number.format(count)};{slot.comma}"
        for day in reversed(home.days(minutes))
        for count, slot in enumerate(day, 1)
    ]
    home.check(read("\n".join(["Fecha;Hora;Consumo_kWh", *rows])).series[0])


def test_numbered_hours_may_skip_the_one_the_clock_does(read):
    home = Home(SPRING)
    home.check(
        read(home.csv("Data;Godzina;kWh", lambda s: f"{s.start:%F};{s.start.hour + 1};{s.kwh}")).series[0]
    )


def test_banner_footer_and_a_repeated_header(read):
    home = Home()
    text = home.csv(
        "Lastgang\nVon;25.10.2025 00:00\nBis;27.10.2025 23:45\nSumme;75,2 kWh\n;\nNr;Zeit;Verbrauch (Wh)",
        "1;{s.start:%d.%m.%Y %H:%M};{s.wh}",
        15,
        footer="\n;Summe;75200\nErstellt am 28.10.2025, alle Angaben ohne Gewähr",
    )
    loads = read(text.replace("1;27.10.2025 00:00", "Nr;Zeit;Verbrauch (Wh)\n1;27.10.2025 00:00"))
    home.check(loads.series[0])
    assert loads.notes == ["Rows left out for want of a readable time: 1, such as 'Summe'."]


def test_the_step_may_change_within_a_file(read):
    home = Home(SUMMER)
    slots = home.slots(60)[:24] + home.slots(15)[96:192] + home.slots(30)[96:]
    for header, row in (("time,kW", "{s.iso},{s.kw}"), ("end,Wh", "{s.end},{s.wh}")):
        home.check(read("\n".join([header, *(row.format(s=slot) for slot in slots)])).series[0])


def test_rows_sorted_by_the_local_clock(read):
    home = Home()
    header, *rows = home.csv("time,kwh", "{s.start:%F %R},{s.kwh}", 15).splitlines()
    home.check(read("\n".join([header, *sorted(rows, key=lambda row: row[:16])])).series[0])


def test_overlapping_downloads_count_once(read):
    home = Home()
    header, *rows = home.csv("time,kwh", "{s.start:%F %R},{s.kwh}", 30).splitlines()
    home.check(read("\n".join([header, *rows[:100], *rows[20:]])).series[0])


@pytest.mark.parametrize("line", [1, 2, 3, 5])
@pytest.mark.parametrize("extra", ["", ",", "oops,0.5"])
def test_an_empty_or_spoilt_row_near_the_top_is_not_the_header(read, line, extra):
    home = Home()
    rows = home.csv("time,Wh", "{s.iso},{s.wh}").splitlines()
    home.check(read("\n".join([*rows[:line], extra, *rows[line:]])).series[0])


def test_a_date_written_once_a_day_and_a_total_after_it(read):
    def row(slot):
        date = f"{slot.start:%F}" * (slot.start.hour == 0)
        return f"{date},{slot.start:%R},{slot.kwh}" + "\n,,25.1" * (slot.start.hour == 23)

    home = Home()
    home.check(read(home.csv("Date,Time,kWh", row)).series[0])


@SEASONS
def test_hours_and_their_quarters(read, first_day):
    def row(slot):
        return f"{slot.start:%F};{slot.start.hour + 1};{slot.start.minute // 15 + 1};{slot.comma}"

    home = Home(first_day)
    home.check(read(home.csv("Fecha;Hora;Cuarto;Consumo kWh", row, 15)).series[0])


@pytest.mark.parametrize(("header", "remark"), [("Remark", "Estimated use"), ("Read Type", "Substituted")])
def test_a_remark_on_some_rows_does_not_make_another_load(read, header, remark):
    home = Home()
    text = home.csv(f"time,kWh,{header}", lambda s: f"{s.iso},{s.kwh},{'Actual' if s.wh % 5 else remark}")
    [series] = read(text).series
    home.check(series)
