"""Files that could pass for something they are not are read rightly or refused, and never misread."""

import json
from datetime import timedelta
from math import sin

import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import start_of
from hems_forecast.sources.files.settings import UnitChoice
from tests.meter_files import SUMMER, Home
from tests.sources.files.formats.test_formats import workbook, zipped
from tests.sources.files.layout.test_layouts import SAMPLES

HOME = Home(SUMMER)
MORE = SAMPLES / "more"
HOURS = {slot.iso: slot.kwh for slot in HOME.slots()}
DAYS = {day[0].start.day: day for day in HOME.days()}
csv = HOME.csv


def warmth(slot):
    return round(11 + 6 * sin(slot.start.timestamp() / 13751), 1)


def other(slot):
    """Give amounts that have nothing to do with the home's."""
    return (slot.wh * 37 % 101 + 5) / 100


def sun(slot):
    return other(slot) * (9 <= slot.start.hour < 17)


def by_day(slot):
    return slot.kwh * (7 <= slot.start.hour < 22)


def by_night(slot):
    return slot.kwh - by_day(slot)


def after(slot):
    return slot.before + slot.kwh


def day_of(slot):
    return DAYS[slot.start.day]


def rows(*forms):
    return lambda slot: "\n".join(form(slot) if callable(form) else form.format(s=slot) for form in forms)


def days(form):
    return [form(day[0].start, round(sum(slot.kwh for slot in day), 3)) for day in HOME.days()]


def beside(left, right, gap):
    return "\n".join(f"{(left[at:] or [gap])[0]};{row}" for at, row in enumerate(right.splitlines()))


def records(form, minutes=60):
    return [form(slot) for slot in HOME.slots(minutes)]


@pytest.mark.parametrize(
    "case", [*pd.read_csv(MORE / "expected.csv").itertuples()], ids=lambda case: case.file
)
def test_samples(read, case):
    settings = {"timezone": case.timezone, "unit": UnitChoice.KWH if case.options == "--unit kWh" else None}
    if not case.series:
        with pytest.raises(InputError, match=case.refusal_says):
            read(MORE / case.file, **settings)
        return
    series = read(MORE / case.file, **settings).series
    expected = pd.read_csv(MORE / "expected_hours.csv").query("file == @case.file")
    assert len(series) == case.series
    assert [start_of(hour).isoformat() for hour in series[0].hours] == expected["time"].tolist()
    np.testing.assert_allclose(sum(one.kwh for one in series), expected["kwh"], atol=1e-3)


BESIDE_OTHER_THINGS = {
    "a letter for each fuel": csv(
        "MeterType,time,kWh", rows("E,{s.iso},{s.kwh}", lambda s: f"G,{s.iso},{other(s)}")
    ),
    "a folder for each fuel": zipped(
        **{
            "electricity/2025.csv": csv("time,kWh", "{s.iso},{s.kwh}"),
            "gas/2025.csv": csv("time,kWh", lambda s: f"{s.iso},{other(s)}"),
        }
    ),
    "gas rows under an unknown header": csv(
        "Zeit;Sparte;Verbrauch kWh", rows("{s.iso};Strom;{s.kwh}", lambda s: f"{s.iso};Erdgas;{other(s)}")
    ),
    "water and heat with meters of their own": csv(
        "Målepunkt;Tid;Forsyning;Forbrug",
        rows("571;{s.iso};El;{s.kwh}", "572;{s.iso};Fjernvarme;2.5", "573;{s.iso};Vand;0.02"),
    ),
    "a tariff's brand is no gas": csv(
        "Supplier,British Gas\n\nTime,Plan,kWh", "{s.iso},British Gas Fix,{s.kwh}"
    ),
    "rows told apart by their unit": csv(
        "time,value,unit", rows("{s.iso},{s.kwh},kWh", lambda s: f"{s.iso},{other(s)},m3")
    ),
    "gas in kWh beside its volume": csv(
        "time,Electricity kWh,Volume m3,Energy kWh",
        lambda s: f"{s.iso},{s.kwh},{other(s)},{other(s) * 11.2:.3f}",
    ),
    "district heat": csv("Tid;El (kWh);Fjärrvärme (kWh);Utetemp", lambda s: f"{s.iso};{s.kwh};3;{warmth(s)}"),
    "Finnish heat": csv("Aika;Sähkö kWh;Kaukolämpö kWh;Ulkolämpötila", "{s.iso};{s.kwh};3;4"),
    "spot price": csv("Tid;Forbruk;Spotpris", lambda s: f"{s.iso};{s.kwh};{other(s)}"),
    "temperature in an unknown language": csv("Laiks;Patēriņš;Ārā", lambda s: f"{s.iso};{s.kwh};{warmth(s)}"),
    "frost in an unknown language": csv("time,usage,úti", lambda s: f"{s.iso},{s.kwh},{warmth(s) - 11:.1f}"),
    "prices in an unknown language": csv(
        "time,usage,ár", lambda s: f"{s.iso},{s.kwh},{0.2 + (by_day(s) > 0) / 9}"
    ),
    "a sheet of temperatures": workbook(
        Readings=[["Time", "Value"], *records(lambda s: [s.iso, s.kwh])],
        Temperature=[["Time", "Value"], *records(lambda s: [s.iso, warmth(s)])],
    ),
}
WITH_IDENTIFIERS = {
    "short meter number": csv("Meter,Date,Usage", "4711,{s.iso},{s.kwh}"),
    "constants": csv(
        "Account,Meter,Multiplier,Channel,Time,Reading", "123456789,55443322,1,1,{s.iso},{s.kwh}"
    ),
    "address": csv("Postcode,Huisnr,Tijd,Verbruik", "3511,12,{s.iso},{s.kwh}"),
    "one meter after another": csv(
        "Meter ID,time,kWh", lambda s: f"{'A1100' if s.start.day < 3 else 'B2200'},{s.iso},{s.kwh}"
    ),
    "numbered channels": csv(
        "Meter,Channel,time,kWh",
        rows(lambda s: f"700315,1,{s.iso},{by_day(s)}", lambda s: f"700315,2,{s.iso},{by_night(s)}"),
    ),
    "meter number": csv("Zähler;Zeit;Wert", "12345678;{s.iso};{s.kwh}"),
    "unknown word for a meter": csv("Mérő;Idő;Érték", "4400123;{s.iso};{s.kwh}"),
    "replaced meter": csv("time,Meter,Value", lambda s: f"{s.iso},{700315 + 9 * (s.start.day > 2)},{s.kwh}"),
    "two meters of one home": csv(
        "NMI,Meter,time,kWh",
        rows("61,700315,{s.iso},0.05", lambda s: f"61,700422,{s.iso},{s.kwh - 0.05:.3f}"),
    ),
    "row numbers": csv(
        "Lp;Czas;Wartość", lambda s: f"{s.start.timestamp() // 3600 - 485000:.0f};{s.iso};{s.kwh}"
    ),
    "Unix time under an unknown name": csv(
        "t0,date,value", lambda s: f"{s.start.timestamp():.0f},{s.iso},{s.kwh}"
    ),
    "id and unit only once": csv(
        "CUPS;Fecha;Valor;Unidad",
        lambda s: f"{'' if s.before else 'ES0021000012345678'};{s.iso};{s.wh};{'' if s.before else 'Wh'}",
    ),
    "numbered registers": csv(
        "Register,time,kWh",
        rows(lambda s: f"001,{s.iso},{by_day(s)}", lambda s: f"002,{s.iso},{by_night(s)}"),
    ),
    "coded registers": csv(
        "ean,code,time,value",
        rows(lambda s: f"87,xa,{s.iso},{by_day(s)}", lambda s: f"87,xb,{s.iso},{by_night(s)}"),
    ),
    "coded registers that take turns": csv(
        "Zählwerk;Zeit;kWh", lambda s: f"{'Z7' if by_day(s) else 'Z8'};{s.iso};{s.kwh}"
    ),
    "a register that stops early": csv(
        "code,time,kWh", lambda s: f"aa,{s.iso},{s.kwh}" + f"\nbb,{s.iso},0" * (s.before < 6)
    ),
    "a file for each tariff": zipped(
        **{
            "verbrauch_HT.csv": csv("Zeit;kWh", lambda s: f"{s.iso};{by_day(s)}"),
            "verbrauch_NT.csv": csv("Zeit;kWh", lambda s: f"{s.iso};{by_night(s)}"),
            "wasser.csv": csv("Zeit;Wert", "{s.iso};0.01"),
        }
    ),
    "a file for each OBIS code": zipped(
        **{
            f"1.8.{at}.csv" if at else "2.8.0.csv": csv("time,kWh", lambda s, of=of: f"{s.iso},{of(s)}")
            for at, of in enumerate([sun, by_day, by_night])
        }
    ),
    "a sheet for each register": workbook(
        E1=[["Time", "kWh"], *records(lambda s: [s.iso, by_day(s)])],
        E2=[["Time", "kWh"], *records(lambda s: [s.iso, by_night(s)])],
        B1=[["Time", "kWh"], *records(lambda s: [s.iso, sun(s)])],
    ),
}
GIVEN_TWICE = {
    "total and parts in rows": csv(
        "Zeit;Typ;kWh",
        rows(
            "{s.iso};Gesamtverbrauch;{s.kwh}",
            lambda s: f"{s.iso};Restnetzbezug;{s.kwh * 0.7:.3f}",
            lambda s: f"{s.iso};Gemeinschaft;{s.kwh * 0.3:.3f}",
        ),
    ),
    "a share": csv(
        "time,Consumption kWh,of which green kWh", lambda s: f"{s.iso},{s.kwh},{s.kwh * other(s) / 1.1:.3f}"
    ),
    "the day so far": csv(
        "time,kWh,Day total kWh",
        lambda s: f"{s.iso},{s.kwh},{after(s) - day_of(s)[0].before:.3f}",
    ),
    "the whole day in every row": csv(
        "time,kWh,Daily total kWh",
        lambda s: f"{s.iso},{s.kwh},{after(day_of(s)[-1]) - day_of(s)[0].before:.3f}",
    ),
    "counters at both ends": csv(
        "Datum;Beginstand;Eindstand;Verbruik",
        lambda s: f"{s.iso};{900 + s.before:.3f};{900 + after(s):.3f};{s.kwh}",
    ),
    "total and two supplies": csv(
        "Zeit;Bezug Netz kWh;Gemeinschaft kWh;Verbrauch kWh",
        lambda s: f"{s.iso};{s.kwh * 0.7:.3f};{s.kwh * 0.3:.3f};{s.kwh}",
    ),
    "total among imports": csv(
        "time,Import standard kWh,Import green kWh,Import metered kWh",
        lambda s: f"{s.iso},{s.kwh * 0.6:.3f},{s.kwh * 0.4:.3f},{s.kwh}",
    ),
    "total under an unknown name": csv(
        "time,Day kWh,Night kWh,Kopā kWh", lambda s: f"{s.iso},{by_day(s)},{by_night(s)},{s.kwh}"
    ),
    "power under an unknown name": csv("time,Usage kWh,Jauda kW", "{s.iso},{s.kwh},{s.kw}", 15),
    "two units": csv("time,Energy (Wh),Energy (kWh)", "{s.iso},{s.wh},{s.kwh}"),
    "counter before its interval": csv(
        "time,Stav,Spotřeba", lambda s: f"{s.iso},{8000 + s.before:.3f},{s.kwh}"
    ),
    "counter after its interval": csv(
        "time,Index (Wh),Delta", lambda s: f"{s.iso},{8e6 + 1000 * after(s):.0f},{s.kwh}", 30
    ),
    "whole kWh beside exact ones": csv(
        "Tid;Mätarställning kWh;Förbrukning kWh",
        lambda s: f"{s.end.isoformat()};{900 + after(s):.0f};{s.kwh}",
        15,
    ),
    "read at the end, from midnight to midnight": csv(
        f"Zeit;Stand kWh;Differenz kWh\n{HOME.slots()[0].iso};900;",
        lambda s: f"{s.end.isoformat()};{900 + after(s):.3f};{s.kwh}",
    ),
    "one counter for two tariffs": csv(
        "time,Lugem kWh,Day kWh,Night kWh",
        lambda s: f"{s.iso},{700 + s.before:.3f},{by_day(s)},{by_night(s)}",
    ),
    "hours beside half-hours": csv(
        "time,kWh,kWh",
        lambda s: f"{s.iso},{HOURS.get(s.iso, '')},{s.kwh}",
        30,
    ),
    "the same download twice": csv("time,kWh", "{s.iso},{s.kwh}") * 2,
}
SEVERAL_TABLES = {
    "months beside hours": beside(
        ["Month;kWh", "2025-05;310", "2025-06;280"], csv("Time;kWh", "{s.iso};{s.kwh}"), ";"
    ),
    "gas beside electricity": csv(
        "Strom;;Gas;\nZeit;kWh;Zeit;kWh", lambda s: f"{s.iso};{s.kwh};{s.iso};{other(s)}"
    ),
    "days beside hours": beside(
        ["Tag;Summe kWh", *days(lambda day, kwh: f"{day:%d.%m.%Y};{kwh}")],
        csv("Zeit;Verbrauch kWh", "{s.start:%d.%m.%Y %R};{s.kwh}"),
        ";",
    ),
    "feed-in beside use": csv(
        "Einspeisung;;;Bezug;\nZeit;kWh;;Zeit;kWh", lambda s: f"{s.iso};{sun(s)};;{s.iso};{s.kwh}"
    ),
    "days above hours": "\n".join(
        [
            "Daily summary\nDate,Total kWh,Cost",
            *days(lambda day, kwh: f"{day:%F},{kwh},2.10"),
            csv("\nIntervals\nStart,End,Usage kWh", "{s.start:%F %R},{s.end:%F %R},{s.kwh}"),
        ]
    ),
    "gas below electricity": csv("Electricity\nTime,kWh", "{s.iso},{s.kwh}")
    + csv("\nGas\nTime,Volume,kWh", lambda s: f"{s.iso},1,{other(s)}"),
    "prices below use": csv("Time,Usage kWh", "{s.iso},{s.kwh}")
    + csv("\nTime,Price", lambda s: f"{s.iso},{other(s)}"),
    "titles well above their header": "".join(
        csv(f"Channel: {title}\nInterval: 60 minutes\n=====\nTime,kWh", lambda s, of=of: f"{s.iso},{of(s)}")
        for title, of in {"Received": sun, "Delivered": lambda s: s.kwh}.items()
    ),
    "import, export and net without titles": "\n".join(
        csv("Time,kWh", lambda s, of=of: f"{s.iso},{of(s):.3f}")
        for of in (lambda s: 2 * sun(s), lambda s: s.kwh, lambda s: s.kwh - 2 * sun(s))
    ),
    "parts and total without titles": "\n".join(
        csv("Time,kWh", lambda s, of=of: f"{s.iso},{of(s):.3f}")
        for of in (lambda s: s.kwh / 4, lambda s: 3 * s.kwh / 4, lambda s: s.kwh)
    ),
    "a header for each page": "".join(
        f"Page {at}\nTime,kWh\n" + "".join(f"{slot.iso},{slot.kwh}\n" for slot in day)
        for at, day in enumerate(HOME.days())
    ),
}
NESTED = {
    "a list for each day": [
        {"date": f"{d[0].start:%F}", "unit": "kWh", "values": [s.kwh for s in d]} for d in HOME.days(30)
    ],
    "values with their units": records(
        lambda s: {"at": s.iso, "usage": {"value": s.wh, "unit": "Wh"}, "paid": {"value": 3, "unit": "EUR"}}
    ),
    "a list for each meter": {
        "details": {
            "unit": "Wh",
            "count": 72,
            "meters": [
                {"type": "FeedIn", "values": records(lambda s: {"date": s.iso, "value": 1000 * sun(s)})},
                {"type": "Purchased", "values": records(lambda s: {"date": s.iso, "value": s.wh})},
            ],
        }
    },
    "lists named by their direction": {
        "links": [{"rel": "next", "page": 2}],
        "export": records(lambda s: {"time": s.iso, "kwh": sun(s)}),
        "import": records(lambda s: {"time": s.iso, "kwh": s.kwh}),
    },
    "days that hold hours": [
        {
            "date": f"{day[0].start:%F}",
            "total": 9,
            "hours": [{"time": f"{s.start:%R}", "kwh": s.kwh} for s in day],
        }
        for day in HOME.days()
    ],
    "days that hold numbered hours": [
        {"date": f"{day[0].start:%F}", "hours": [{"hour": s.start.hour, "kwh": s.kwh} for s in day]}
        for day in HOME.days()
    ],
    "a list for each column": {"hourly": {"time": records(lambda s: s.iso), "kwh": records(lambda s: s.kwh)}},
    "pairs": {"units": "kWh", "data": records(lambda s: [int(s.start.timestamp()), s.kwh], 30)},
    "times as keys": {"consumption": dict(records(lambda s: (s.iso, s.kwh)))},
    "edges and nodes": {
        "data": {"edges": records(lambda s: {"node": {"from": s.iso, "consumption": s.kwh}})}
    },
}
READ = BESIDE_OTHER_THINGS | WITH_IDENTIFIERS | GIVEN_TWICE | SEVERAL_TABLES
READ |= {name: json.dumps(content) for name, content in NESTED.items()}


@pytest.mark.parametrize("name", READ)
def test_only_the_homes_use_is_found(read, name):
    [series] = read(READ[name]).series
    HOME.check(series)


REFUSED = {
    "gas by its calorific value": (
        csv("Zeit;Verbrauch (kWh);Brennwert;Zustandszahl", "{s.iso};{s.kwh};11.2;0.96"),
        "gas, not",
    ),
    "gas by its title": (
        csv("Récapitulatif de mes consommations de gaz\nDate;Consommation (kWh)", "{s.iso};{s.kwh}"),
        "gas, not",
    ),
    "gas by its OBIS code": (csv("Zeit;7-20:99.33.17 (kWh)", "{s.iso};{s.kwh}"), "gas, not"),
    "gas above the table": (csv("Commodity,Natural Gas\n\nStart,Usage (kWh)", "{s.iso},{s.kwh}"), "gas, not"),
    "gas by its header": (csv("Zeit;Erdgasverbrauch (kWh)", "{s.iso};{s.kwh}"), "gas, not"),
    "gas by its volume": (
        csv("Date;Index (m3);Énergie (kWh)", lambda s: f"{s.iso};{400 + after(s):.3f};{s.kwh * 11.1:.2f}"),
        "gas, not",
    ),
    "gas in rows": (csv("TYPE,START,USAGE,UNITS", "Natural gas usage,{s.iso},{s.kwh},therms"), "gas, not"),
    "gas entity": (csv("entity_id,state,last_changed", "sensor.gas_meter,{s.before},{s.iso}"), "gas, not"),
    "water": (csv("time,Vattenförbrukning (liter)", "{s.iso},{s.wh}"), "water, not"),
    "heat": (csv("Zeit;Wärmemenge (kWh)", "{s.iso};{s.kwh}"), "heat, not"),
    "heat meter": (csv("Zeit;Energie kWh;Volumen m³;Rücklauftemperatur", "{s.iso};{s.kwh};0.1;41"), "heat"),
    "temperature": (csv("time,Außentemperatur", lambda s: f"{s.iso},{warmth(s)}"), "temperatures, not"),
    "nameless temperature": (csv("time,value", lambda s: f"{s.iso},{warmth(s)}"), "smoothly.*--unit"),
    "nameless frost": (csv("time,value", lambda s: f"{s.iso},{warmth(s) - 11:.1f}"), "smoothly.*--unit"),
    "prices": (csv("time,Day-ahead (EUR/MWh)", "{s.iso},{s.wh}"), "prices or costs, not"),
    "nameless prices": (
        csv("time,value", lambda s: f"{s.iso},{0.31 if by_day(s) else 0.22}"),
        "as prices do",
    ),
    "only a meter number": (csv("time,Meter", "{s.iso},70031555"), "none of its columns"),
    "two meters under one name": (
        csv("time,kWh,kWh", lambda s: f"{s.iso},{s.kwh},{other(s)}"),
        "more than once",
    ),
    "two sections under one name": (
        csv("time,kWh", "{s.iso},{s.kwh}") + csv("time,kWh", lambda s: f"{s.iso},{other(s)}"),
        "more than once",
    ),
    "daily JSON": (json.dumps({"days": days(lambda day, kwh: {"date": f"{day:%F}", "kwh": kwh})}), "a day"),
    "header": ("Datum;Uhrzeit;Verbrauch (kWh)\r\n", "no rows"),
    "header under a period": ("From,2025-06-01\nTo,2025-06-30\n\nStart,End,kWh\nTotal,,0\n", "no rows"),
    "header in an unknown language": ("Dagsetning|Notkun\n", "no rows"),
    "history without states": ("entity_id,state,last_changed\n", "no rows"),
    "dashboard without meters": ("entity_id,type,unit,2025-06-02T00:00Z,2025-06-02T01:00Z\n", "no rows"),
    "empty list": ('{"data": [], "next": null}', "no rows"),
    "empty Parquet": (pd.DataFrame({"time": [], "kwh": []}).to_parquet(), "no rows"),
    "deep JSON": ('{"a":' * 50 + "1" + "}" * 50, "20 nested levels"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_the_refusal_says_what_the_file_is(read, name):
    content, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_user_may_vouch_for_what_looks_odd(read):
    text = csv("time,value", lambda s: f"{s.iso},{warmth(s)}")
    assert read(text, unit=UnitChoice.KWH).series[0].kwh.tolist() == records(warmth)


@pytest.mark.parametrize(
    "header",
    [
        "Heat pump electricity (kWh),Heat output (kWh),COP",
        "Wärmepumpe Strom (kWh),Wärmeerzeugung (kWh),Umweltwärme (kWh)",
        "Input energy kWh,Output energy kWh,COP",
        "heatpump_elec_kwh,heatpump_heat_kwh,heatpump_flowT",
        "Heating consumed (kWh),Heating produced (kWh),Ambient yield (kWh)",
        "Warmtepomp verbruik (kWh),Geleverde warmte (kWh),Aanvoertemperatuur",
    ],
)
def test_a_heat_pumps_heat_is_no_load(read, header):
    [series] = read(csv(f"time,{header}", lambda s: f"{s.iso},{s.kwh},{3 * s.kwh:.3f},3")).series
    HOME.check(series, series.name)


def test_a_sum_of_loads_in_an_unknown_language_is_the_household(read):
    text = csv("time,Virtuve kWh,Garāža kWh,Kopā kWh", lambda s: f"{s.iso},{s.kwh - 0.1:.3f},0.1,{s.kwh}")
    whole, *loads = read(text).series
    HOME.check(whole)
    assert len(loads) == 2


@pytest.mark.parametrize(("header", "count", "hours"), [("Import kWh", 21.48, 1), ("kWh", 4.2, 0.25)])
def test_a_counter_that_stands_still_is_no_use(read, header, count, hours):
    [series] = read(csv(f"time,{header}", f"{{s.iso}},{count}", int(60 * hours))).series
    assert not series.kwh.any()


@pytest.mark.parametrize("days", [40, 37 * 365, -25 * 365])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,kwh", "{s.iso},{s.kwh}"),
        ("home,series,time,kwh", "a,household,{s.iso},{s.kwh}"),
        ("Zeit;Wh", "{s.end:%d.%m.%Y %R};{s.wh}"),
    ],
)
def test_a_row_with_a_stray_date_is_left_out(read, header, row, days):
    stray = HOME.slots()[30]
    stray.start, stray.end = stray.start + timedelta(days), stray.end + timedelta(days)
    lines = csv(header, row).splitlines()
    loads = read("\n".join([*lines[:31], row.format(s=stray), *lines[31:]]))
    HOME.check(loads.series[0])
    assert f"far from all the others: 1, such as '{stray.start.year}-" in loads.notes[0]


def test_a_stray_state_does_not_keep_the_other_entities_running(read):
    text = csv("entity_id,state,last_changed", "sensor.house_power,{s.w},{s.iso}", 15)
    HOME.check(read(text + "sensor.house_power,300,2062-01-01T00:00:00+01:00").series[0])


def test_readings_that_resume_after_months_are_kept(read):
    later = Home("2025-12-01", days=0.25).csv("", "{s.iso},{s.kwh}")
    assert read(csv("time,kwh", "{s.iso},{s.kwh}") + later).series[0].measured_hours == 78
