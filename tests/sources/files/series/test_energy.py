"""The reader hands over what each meter said, at the step that the file has."""

import numpy as np
import pytest

from hems_forecast.core.series import SeriesKind
from hems_forecast.sources.files.loads import stream_homes
from hems_forecast.sources.files.settings import ReadSettings
from tests.meter_files import SUMMER, Home

HOME = Home(SUMMER)


def sun(slot):
    return 3 * slot.hours * (11 <= slot.start.hour < 15)


def net(slot):
    return round(slot.kwh - sun(slot), 3)


SUN, NET = (np.array([of(slot) for slot in HOME.slots()]) for of in (sun, net))


def channels(loads):
    return [(run.channel, run.role, run.step_minutes) for run in loads.metered["home"]]


@pytest.mark.parametrize("step", [15, 30, 60])
def test_the_step_of_the_file_is_kept(read, step):
    loads = read(HOME.csv("time,kwh", "{s.iso},{s.kwh}", step))
    assert channels(loads) == [("household", "load", step)]
    [series] = loads.series
    expected = [slot.kwh for slot in HOME.slots(step)]
    np.testing.assert_allclose(series.in_steps(series.hours, step).ravel(), expected)


def test_a_file_that_changes_its_step_gives_a_run_for_each(read):
    rows = [f"{slot.iso},{slot.kwh}" for slot in HOME.slots()[:24] + HOME.slots(15)[96:]]
    loads = read("\n".join(["time,kwh", *rows]))
    spans = {run.step_minutes: run.end - run.start for run in loads.metered["home"]}
    assert spans == {60: 24, 15: 48}
    HOME.check(loads.series[0])


def test_tariffs_are_added_up_by_the_quarter(read):
    loads = read(HOME.csv("time,Import T1 (kWh),Import T2 (kWh)", "{s.iso},{s.kwh},0.01", 15))
    assert channels(loads) == [("/grid_import", "grid_import", 15)]
    np.testing.assert_allclose(loads.metered["home"][0].kwh, HOME.quarters + 0.01)


def test_the_meters_around_the_home_are_kept(read):
    header = "time,Import (kWh),Export (kWh),Solar (kWh),Dryer (kWh)"
    loads = read(HOME.csv(header, lambda s: f"{s.iso},{max(net(s), 0)},{max(-net(s), 0)},{sun(s)},0", 15))
    assert [name for name, _, _ in channels(loads)] == ["/grid_import", "/solar", "/grid_export", "dryer"]
    energy = loads.homes["home"]
    HOME.check(energy.loads[0])
    np.testing.assert_allclose(energy.solar.kwh, SUN)
    np.testing.assert_allclose(energy.imported.kwh - energy.exported.kwh, NET, atol=1e-9)
    assert [series.name for series in loads.series] == ["household", "dryer"]


@pytest.mark.parametrize("header", ["Household,Solar", "Household,Production", "Consumption,Production"])
def test_solar_beside_a_household_of_its_own(read, header):
    loads = read(HOME.csv(f"time,{header}", lambda s: f"{s.iso},{s.kwh},{sun(s)}"))
    [whole] = loads.series
    HOME.check(whole)
    np.testing.assert_allclose(loads.homes["home"].solar.kwh, SUN)


def test_a_grid_operators_production_is_export(read):
    text = HOME.csv("time,Consumption,Production", lambda s: f"{s.iso},{max(net(s), 0)},{max(-net(s), 0)}")
    energy = read(text).homes["home"]
    assert energy.solar is None
    np.testing.assert_allclose(energy.exported.kwh, np.maximum(-NET, 0))


def test_a_series_named_solar_is_the_solar_and_keeps_its_name(read):
    loads = read(HOME.csv("series,time,kwh", lambda s: f"solar,{s.iso},{sun(s)}\nhousehold,{s.iso},{s.kwh}"))
    assert [series.name for series in loads.series] == ["household", "solar"]
    assert [series.name for series in loads.homes["home"].loads] == ["household"]
    np.testing.assert_allclose([loads.series[1].kwh, loads.homes["home"].solar.kwh], [SUN, SUN])


def test_solar_alone_is_read(read):
    loads = read(HOME.csv("time,PV production (kWh)", lambda s: f"{s.iso},{sun(s)}"))
    assert not loads.homes["home"].loads
    assert [(series.name, series.kind) for series in loads.series] == [("solar", SeriesKind.SOLAR)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("home,time,kwh", lambda s: f"a,{s.iso},{net(s)}"),
        ("home,series,time,kwh", lambda s: f"a,net,{s.iso},{net(s)}"),
        ("home,time,import_kwh,export_kwh", lambda s: f"a,{s.iso},{max(net(s), 0)},{max(-net(s), 0)}"),
        (
            "home,series,time,kwh",
            lambda s: f"a,import,{s.iso},{max(net(s), 0)}\na,export,{s.iso},{max(-net(s), 0)}",
        ),
    ],
)
def test_a_portfolio_gets_import_and_export_without_solar(write, header, row):
    [batch] = stream_homes(write(HOME.csv(header, row)), ReadSettings())
    energy = batch.homes["a"]
    np.testing.assert_allclose(energy.imported.kwh - energy.exported.kwh, NET)
    np.testing.assert_allclose(batch.series[0].kwh, np.maximum(NET, 0))


def test_a_counter_gives_its_quarter_hours(read):
    [series] = read(HOME.csv("time,kwh", lambda s: f"{s.iso},{900 + s.before:.3f}", 15)).series
    np.testing.assert_allclose(series.in_steps(series.hours, 15).ravel(), HOME.quarters[:-4])


def test_a_net_meter_that_seldom_exports_loses_no_hour(read):
    slots = Home(SUMMER, days=6).slots()
    rows = [f"{slot.iso},{-0.4 if slot is slots[60] else slot.kwh}" for slot in slots]
    energy = read("\n".join(["time,Net kWh", *rows])).homes["home"]
    assert (energy.loads[0].measured_hours, energy.exported.kwh.sum()) == (144, 0.4)


def test_doubted_hours_are_counted_in_a_note_and_still_metered(read):
    slots = Home(SUMMER, days=21).slots()
    rows = [f"{slot.iso},{0.5 if 300 <= at < 348 else slot.kwh}" for at, slot in enumerate(slots)]
    loads = read("\n".join(["time,kwh", *rows]))
    [series] = loads.series
    assert loads.notes == ["48 hours are doubted as a meter's fault; `hems-forecast check` lists them."]
    assert (series.measured_hours, series.as_metered().measured_hours) == (len(slots) - 48, len(slots))
