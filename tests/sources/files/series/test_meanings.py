"""Which series a file gives, what is said about it, and what is refused."""

import numpy as np
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files.settings import DateOrder, Decimal, Energy, Stamps, UnitChoice
from tests.meter_files import SPRING, SUMMER, Home
from tests.sources.files.layout.test_layouts import SAMPLES

HOME = Home(SUMMER)


def hourly(*values, header="time,kwh"):
    return "\n".join([header, *(f"2025-06-02T{hour:02}:00Z,{value}" for hour, value in enumerate(values))])


def by_name(loads):
    return {series.name: series for series in loads.series}


def test_it_says_what_it_understood(read):
    lines = (SAMPLES / "linky.csv").read_text("utf-8").splitlines()
    assert read("\n".join(lines[:11] + lines[17:]), "Europe/Paris").understood == (
        "half-hourly, mean W, stamped at the end, Europe/Paris, 2025-10-25 to 2025-10-27, "
        "3 hours missing; household"
    )


def test_export_without_solar_gives_import_with_a_note(read):
    loads = read(HOME.csv("time,Net (W)", lambda s: f"{s.iso},{s.w if s.start.hour != 12 else -s.w}", 15))
    expected = [slot.kwh * (slot.start.hour != 12) for slot in HOME.slots()]
    np.testing.assert_allclose(loads.series[0].kwh, expected)
    assert "no solar production" in loads.notes[0]


def test_a_column_for_each_load(read):
    header = "time,Household,Küche/Herd #1,water_heater,a,load_2,temp_c,price"
    loads = by_name(read(HOME.csv(header, "{s.iso},{s.kwh},0.1,0.2,0,0.3,12,0.25")))
    assert list(loads) == ["household", "Küche/Herd #1", "water_heater", "a", "load_2"]
    HOME.check(loads["household"])


def test_columns_share_the_unit_that_the_largest_shows(read):
    loads = by_name(read(HOME.csv("time,house_power,router_power", "{s.iso},{s.w},8", 15)))
    np.testing.assert_allclose(loads["router"].kwh, 0.008)


def test_two_dozen_numbered_loads_are_not_the_hours_of_a_day(read):
    header = ",".join(["time", *(f"home_{number}" for number in range(1, 25))])
    assert len(read(HOME.csv(header, "{s.iso}" + ",{s.kwh}" * 24)).series) == 24


def test_the_household_can_be_named(read):
    text = HOME.csv("time,Shelly A (kWh),Dryer (kWh)", "{s.iso},{s.kwh},0.1")
    assert "--household" in read(text).notes[0]
    HOME.check(read(text, household="shelly a").series[0])
    with pytest.raises(InputError, match=r"--household to one of 'Shelly A \(kWh\)'"):
        read(text, household="Shelly B")


def test_names_in_a_series_column_are_kept(read):
    names = ["gas", "pv", "Room W", "base_load", "Water (kWh)", "7"]
    text = HOME.csv("series,time,kwh", lambda s: "\n".join(f"{name},{s.iso},{s.kwh}" for name in names))
    for series, name in zip(read(text).series, names, strict=True):
        HOME.check(series, name)


@pytest.mark.parametrize("column", ["home", "Customer ID", "LCLid", "household", "Anschluss-Nr"])
def test_homes_keep_their_ids_as_text(read, column):
    loads = read(HOME.csv(f"{column},time,kwh", "007,{s.iso},{s.kwh}\n7,{s.iso},0.5"))
    assert [(series.home, series.name) for series in loads.series] == [
        ("007", "household"),
        ("7", "household"),
    ]


def test_home_assistant_history_with_several_entities(read):
    slots = HOME.slots(15)
    states = {
        "sensor.house_power": [(slot.start, slot.w) for slot in slots],
        "sensor.dryer_energy": [(slot.start, round(slot.before / 4, 5)) for slot in slots],
        "sensor.dryer_power": [(slot.start, 2000) for slot in slots],
        "sensor.kettle_power": [(slots[0].start, 0), (slots[4].start, 2000), (slots[5].start, 0)],
        "sensor.outdoor_temperature": [(slot.start, 12.5) for slot in slots],
        "sensor.router_power": [(slot.start, 8.5) for slot in slots],
        "sensor.lamp_power": [(slot.start, 7 * (slot.start.hour > 18)) for slot in slots],
        "switch.dryer": [(slots[0].start, "on")],
    }
    states["sensor.house_power"].append((slots[-1].end, 0))
    states["sensor.dryer_energy"].append((slots[-1].end, round(HOME.quarters.sum() / 4, 5)))
    rows = [
        f"{entity},{state},{at.isoformat()}" for entity, changes in states.items() for at, state in changes
    ]
    loads = read("\n".join(["entity_id,state,last_changed", *rows]))
    series = by_name(loads)
    assert list(series) == ["household", "dryer", "kettle", "router"]
    HOME.check(series["household"])
    HOME.check(series["dryer"], "dryer", 0.25)
    assert series["kettle"].kwh.tolist() == [0, 0.5] + [0] * 70
    np.testing.assert_allclose(series["router"].kwh, 0.0085)
    assert any("lamp" in note and "--unit" in note for note in loads.notes)


def test_an_entity_that_is_unavailable_for_hours_is_missing(read):
    states = [("00:00", 1000), ("01:00", "unavailable"), ("03:00", 500), ("04:00", "unknown")]
    rows = [f"sensor.mains_power,{state},2025-06-02T{at}:00.000Z" for at, state in states]
    [series] = read("\n".join(["entity_id,state,last_changed", *rows])).series
    np.testing.assert_array_equal(series.kwh, [1, np.nan, np.nan, 0.5])


def test_energy_dashboard_with_battery_devices_and_five_minute_columns(read):
    slots = HOME.slots()
    times = [f"{slot.utc:%FT%H}:{minute:02}:00.000Z" for slot in slots for minute in range(0, 60, 5)]

    def row(names, value):
        return names + "".join(f",{value(slot)}" + "," * 11 for slot in slots)

    rows = [
        ",".join(["entity_id,type,unit", *times]),
        row("sensor.tariff_1,grid_consumption,kWh", lambda slot: slot.kwh),
        row("sensor.tariff_2,grid_consumption,kWh", lambda slot: 0.25),
        row("sensor.tariff_1_cost,grid_consumption_cost,EUR", lambda slot: 0.3),
        row("sensor.feed,grid_return,kWh", lambda slot: 0.5 * (slot.start.hour == 12)),
        row("sensor.roof,solar_production,kWh", lambda slot: 0.5 if slot.start.hour == 12 else ""),
        row("sensor.a,battery_in,kWh", lambda slot: 0.75),
        row("sensor.b,battery_out,kWh", lambda slot: 0.25),
        row("sensor.twin,battery_out,kWh", lambda slot: 0.25),
        row("sensor.now,grid_power,kW", lambda slot: 3),
        row("sensor.boiler,gas_consumption,kWh", lambda slot: 2),
        row("sensor.solar_shed_energy,device_consumption,kWh", lambda slot: slot.kwh / 2),
        row(",calculated_consumed_grid,kWh", lambda slot: 9),
        row(",calculated_total_consumption,kWh", lambda slot: slot.kwh),
    ]
    whole, shed = read("\n".join(rows)).series
    HOME.check(whole)
    HOME.check(shed, "solar_shed", 0.5)


def test_nem12_as_customers_get_it(read):
    def channel(suffix, unit, value, quality="A"):
        return [f"200,NMI1,E1E2Q1,1,{suffix},,S1,{unit},30,", f"300,20250602,{f'{value},' * 48}{quality},,,,"]

    rows = [*channel("E1", "KWH", 0.25, "V"), "400,1,2,A,,", "400,3,4,N,,", "400,5,48,S14,0,"]
    rows += channel("E2", "Wh", 100) + channel("Q1", "kVArh", 9)
    [series] = read("\n".join(rows), timezone=None).series
    np.testing.assert_allclose(series.kwh, [0.7, np.nan] + [0.7] * 22)
    with pytest.raises(InputError, match="does not hold 96 values"):
        read("\n".join(rows).replace(",30,", ",15,"))


def test_an_empty_belgian_volume_is_zero_unless_there_was_no_data(read):
    cells = [("0,5", "Uitgelezen"), ("", "Geen verbruik"), ("", "Geen gegevens"), ("0,2", "Uitgelezen")]
    rows = [f"22-06-2025;{at:02}:00;Afname Dag;{kwh};kWh;{status}" for at, (kwh, status) in enumerate(cells)]
    [series] = read(
        "\n".join(["Van datum;Van tijdstip;Register;Volume;Eenheid;Validatiestatus", *rows])
    ).series
    np.testing.assert_array_equal(series.kwh, [0.5, 0, np.nan, 0.2])


@pytest.mark.parametrize("bad", ["", "NaN", "inf", "n/a", "#DIV/0!", "about 3", "-1", "1000"])
def test_a_bad_value_is_a_missing_hour(read, bad):
    np.testing.assert_array_equal(read(hourly(0.5, bad, 0.25, 0.4)).series[0].kwh, [0.5, np.nan, 0.25, 0.4])


def test_an_hour_with_half_its_readings_is_missing(read):
    header, _, *rows = HOME.csv("time,kwh", "{s.iso},{s.kwh}", 30).splitlines()
    loads = read("\n".join([header, *rows[:5], *rows[6:]]))
    assert loads.series[0].measured_hours == 70
    assert "1 hour missing" in loads.understood


def test_a_large_site_is_not_a_glitch(read):
    HOME.check(read(HOME.csv("time,kwh", "{s.iso},{s.wh}")).series[0], factor=1000)


def test_a_load_that_climbs_all_day_is_not_a_counter(read):
    [series] = read(HOME.csv("time,kwh", lambda s: f"{s.iso},{0.1 + s.start.hour / 100:.2f}")).series
    assert series.kwh[:2].tolist() == [0.1, 0.11]


def test_readings_in_the_skipped_hour_point_to_the_wrong_zone(read):
    text = "time,kwh\n" + "\n".join(f"2025-03-30 {hour:02}:00,0.{hour % 3 + 1}" for hour in range(24))
    assert "Etc/GMT-1" in read(text).notes[0]
    assert read(text, "Etc/GMT-1").series[0].measured_hours == 24


def test_a_filler_row_in_the_skipped_hour_is_dropped(read):
    home = Home(SPRING)
    text = home.csv("time,kwh", "{s.start:%F %R},{s.kwh}")
    home.check(read(text.replace("2025-03-30 03:00", "2025-03-30 02:00,0\n2025-03-30 03:00")).series[0])


ONE_DAY = Home(SUMMER, days=1)
SETTLED = {
    "--timezone": (HOME, "time,kwh", "{s.start:%F %R},{s.kwh}", {"timezone": "Europe/Berlin"}),
    "--unit": (HOME, "time,value", "{s.iso},{s.kw}", {"unit": UnitChoice.KW}),
    "--unit to W": (HOME, "time,consumption", "{s.iso},{s.wh}", {"unit": UnitChoice.WH}),
    "--date-order": (ONE_DAY, "time,kwh", "{s.start:%m/%d/%Y %R%z},{s.kwh}", {"date_order": DateOrder.MDY}),
    "--decimal": (
        Home(SUMMER, days=0.25),
        "time;W",
        lambda s: f"{s.iso};{s.w:,}".replace(",", "."),
        {"decimal": Decimal.COMMA},
    ),
}


@pytest.mark.parametrize("option", SETTLED)
def test_doubt_is_refused_with_the_option_that_settles_it(read, option):
    home, header, row, settings = SETTLED[option]
    text = home.csv(header, row, 30)
    with pytest.raises(InputError, match=option):
        read(text, timezone=None)
    home.check(read(text, **{"timezone": None} | settings).series[0])


def test_options_override_the_file(read):
    assert read(hourly(500, 200), unit=UnitChoice.WH).series[0].kwh.tolist() == [0.5, 0.2]
    assert read(hourly(1, 2, 4), energy=Energy.COUNTER).series[0].kwh.tolist() == [1, 2]
    assert read(hourly(1, 2), stamps=Stamps.END).series[0].end == read(hourly(1, 2)).series[0].end - 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,kwh\n", "no rows of readings"),
        ("Date,kWh\n2025-06-01,9.1\n2025-06-02,8.4\n2025-06-03,9.9", "one reading a day"),
        ("Date,Index kWh\n2025-06-01,900\n2025-06-02,908\n2025-06-03,919", "one reading a day"),
        ("From,To,kWh\n2025-06-01,2025-06-30,310\n2025-07-01,2025-07-31,290", "one reading a month"),
        ("Month,kWh\n2025-05,310\n2025-06,290\n2025-07,300", "hourly or finer"),
        (
            "entity_id,type,unit,2025-06-01T22:00Z,2025-06-02T22:00Z\nsensor.a,grid_consumption,kWh,9,8",
            "a day",
        ),
        (hourly(1, 2, header="time,Gas (m3)"), "holds gas, not electricity"),
        (hourly(1, 2, header="time,Voltage"), "holds electricity"),
        (hourly(1, 2, header="time,Export (kWh)"), "only production or export"),
        (hourly("0,5", "0,7"), "more values than the header"),
        (hourly(1, 2) + "\n2025-06-02 02:00,3", "only some of its times"),
        (hourly(*range(24)).replace(",3", ',"3'), "opening quote"),
        (HOME.csv("time,kwh", "{s.iso},{s.kwh}\n{s.iso},7"), "different values for the same times"),
        ("time,W\n2025-06-02T00:00Z,100\n2025-06-02T00:01Z,120", "no whole hour"),
        (hourly("1,0,1,2", header="time,mean,p10,p50,p90"), "a forecast, not readings"),
        ("<!DOCTYPE html><p>Please log in", "web page"),
    ],
    ids=lambda value: value[:24],
)
def test_what_cannot_be_read_is_refused_with_the_cause(read, text, cause):
    with pytest.raises(InputError, match=rf"^Cannot read readings\.csv because .*{cause}.*\.$"):
        read(text)
