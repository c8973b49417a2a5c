"""Simulated readings in the layouts of utilities, inverter portals and Home Assistant."""

import pytest

from tests.meter_files import SUMMER, Home
from tests.sources.files.formats.test_formats import workbook, zipped
from tests.sources.files.layout import downloads
from tests.sources.files.layout.downloads import csv_of, exported

HOME = Home(SUMMER)
DOWNLOADS = downloads.UTILITIES | downloads.PORTALS


def sheet(header, value, minutes=60):
    return [header, *([slot.start.replace(tzinfo=None), value(slot)] for slot in HOME.slots(minutes))]


@pytest.mark.parametrize("name", DOWNLOADS)
def test_download(read, name):
    home = Home()
    [series] = read(csv_of(home, *DOWNLOADS[name])).series
    home.check(series)


@pytest.mark.parametrize(
    "states",
    [
        {"powerwall_load_power": lambda s: s.kw},
        {"solarnet_power_load_consumed": lambda s: s.w},
        {"shellyem3_c4_channel_a_power": lambda s: s.w - 9, "shellyem3_c4_channel_b_power": lambda s: 9},
    ],
    ids=lambda states: min(states),
)
def test_entities_that_are_the_whole_home(read, states):
    rows = [
        f"sensor.{name},{state(slot)},{slot.iso}" for name, state in states.items() for slot in HOME.slots(15)
    ]
    [series] = read("\n".join(["entity_id,state,last_changed", *rows])).series
    HOME.check(series)


def test_a_plug_is_not_the_home_because_the_other_plug_was_left_out(read):
    text = HOME.csv(
        "entity_id,state,last_changed",
        lambda s: f"sensor.a_power,{s.w},{s.iso}\nsensor.b_power,{7 * (s.wh % 2)},{s.iso}",
        15,
    )
    assert [series.name for series in read(text).series] == ["a"]


def test_a_lone_appliance_keeps_its_name(read):
    text = HOME.csv("entity_id,state,last_changed", "sensor.dishwasher_power,{s.w},{s.iso}", 15)
    assert [series.name for series in read(text).series] == ["dishwasher"]


def test_a_meter_that_two_devices_read_counts_once(read):
    text = HOME.csv("time,Import kWh,Shelly grid power (W)", lambda s: f"{s.iso},{s.kwh},{s.w + 150}", 15)
    HOME.check(read(text).series[0])


def test_a_plug_that_is_mostly_at_standby_is_in_watts_by_its_peaks(read):
    def row(slot):
        return f"sensor.dryer_power,{2000 + slot.wh if slot.start.hour == 9 else slot.wh % 3},{slot.iso}"

    [series] = read(HOME.csv("entity_id,state,last_changed", row)).series
    assert 2 < series.kwh.max() < 4


def test_a_counter_that_seldom_moves_is_still_a_counter(read):
    [series] = read(HOME.csv("time,kWh", lambda s: f"{s.iso},{312 + 7 * (s.start.day > 2)}")).series
    assert series.kwh.sum() == 7


def test_statistics_hold_the_counter_at_the_end_of_their_hour(read):
    text = HOME.csv(
        "statistic_id,unit,start,state", lambda s: f"sensor.mains,kWh,{s.iso},{900 + s.before + s.kwh:.3f}"
    )
    [series] = read(text).series
    assert series.at(series.hours[:1]) == pytest.approx(HOME.slots()[1].kwh)
    assert series.start == HOME.slots()[1].start.timestamp() // 3600


def test_sheets_of_totals_do_not_mix_with_the_readings(read):
    days = [[day[0].start.date(), sum(slot.kwh for slot in day)] for day in HOME.days()]
    quarters, hours = (sheet(["Date", "kWh"], lambda slot: slot.kwh, minutes) for minutes in (15, 60))
    loads = read(workbook(Quarters=quarters, Hours=hours, Days=[["Date", "kWh"], *days]))
    HOME.check(loads.series[0])
    assert any("one reading a day" in note for note in loads.notes)


@pytest.mark.parametrize("title", ["Export", "Einspeisung", "Gas"])
def test_a_sheet_is_told_by_its_title(read, title):
    use, other = (sheet(["Time", "kWh"], value) for value in (lambda slot: slot.kwh, exported))
    HOME.check(read(workbook(Import=use, **{title: other})).series[0])


def test_a_packed_file_named_export_is_still_use(read):
    header, *rows = HOME.csv("time,kwh", "{s.iso},{s.kwh}").splitlines()
    files = {f"export_{n}.csv": "\n".join([header, *rows[n : n + 36]]) for n in (0, 36)}
    HOME.check(read(zipped(**files)).series[0])


def test_sections_under_titles(read):
    values = {"Phase A": "{s.wh}", "Phase B": "0", "Total": "{s.wh}", "Total Returned": "3"}
    sections = (HOME.csv(f"{title}\nTime, Wh", "{s.start:%F %R} , " + wh) for title, wh in values.items())
    HOME.check(read("\n".join(sections)).series[0])


def test_newest_first_under_a_line_for_each_date(read):
    lines = ["Date et heure;Puissance atteinte (W)"]
    for day in reversed(HOME.days(30)):
        lines += [f"{day[0].start:%d/%m/%Y};", *(f"{slot.end:%T};{slot.w}" for slot in reversed(day)), ";"]
    HOME.check(read("\n".join(lines)).series[0])


def test_whole_days_in_utc_are_not_taken_for_ends_an_hour_east(read):
    home = Home("2025-01-06", "UTC")
    HOME.check(read(HOME.csv("stamp,kwh", "{s.end},{s.kwh}"), timezone=None).series[0])
    home.check(read(home.csv("stamp,kwh", "{s.iso},{s.kwh}"), "Europe/Berlin").series[0])


def test_one_home_whose_readings_begin_at_one_is_stamped_like_the_others(read):
    rows = [f"{home},{s.start:%F %R},{s.kwh}" for home in "bc" for s in HOME.slots()]
    odd = [f"a,{s.start:%F %R},{s.kwh}" for s in HOME.slots()[1:25]]
    first, second, _ = read("\n".join(["home,stamp,kwh", *odd, *rows])).series
    assert first.start == second.start + 1


def test_a_line_above_the_table_may_say_that_times_are_ends(read):
    text = HOME.csv("Times are the end of each interval\ntime,kwh", "{s.end:%F %R},{s.kwh}")
    assert "stamped at the end" in read(text.rsplit("\n", 3)[0]).understood


def green_button(*directions):
    entries = []
    for number, (direction, value) in enumerate(directions):
        readings = "".join(
            f"<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>1800</e:duration>"
            f"<e:start>{slot.start.timestamp():.0f}</e:start></e:timePeriod>"
            f"<e:value>{value(slot)}000</e:value></e:IntervalReading>"
            for slot in HOME.slots(30)
        )
        entries += [
            f'<link rel="self" href="Meter/{number}"/><link rel="related" href="Type/{number}"/>',
            f'<link rel="up" href="Meter/{number}/IntervalBlock"/>{readings}',
            f'<link rel="self" href="Type/{number}"/><e:ReadingType><e:flowDirection>{direction}'
            "</e:flowDirection><e:powerOfTenMultiplier>-3</e:powerOfTenMultiplier><e:uom>72</e:uom>"
            "</e:ReadingType>",
        ]
    return '<?xml version="1.0"?><feed>' + "".join(f"<entry>{entry}</entry>" for entry in entries) + "</feed>"


def test_green_button_xml(read):
    loads = read(green_button((19, lambda slot: 7), (1, lambda slot: slot.wh)), timezone=None)
    HOME.check(loads.series[0])
    assert "exports to the grid" in loads.notes[0]
