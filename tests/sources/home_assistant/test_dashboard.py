import pytest

from hems_forecast.sources.home_assistant.dashboard import DashboardMeters, Device, parse_dashboard
from tests.home_assistant import grid

SOLAR = {"type": "solar", "stat_energy_from": "pv", "config_entry_solar_forecast": None}
OLD_GRID = {
    "type": "grid",
    "flow_from": [{"stat_energy_from": "low", "stat_cost": None}, {"stat_energy_from": "high"}],
    "flow_to": [{"stat_energy_to": "out"}],
    "power": [{"stat_rate": "watts"}],
}


def home_of(*sources):
    return parse_dashboard({"energy_sources": list(sources), "device_consumption": []}).home


@pytest.mark.parametrize("grids", [[OLD_GRID], [grid("low"), grid("high"), grid(None, "out")]])
def test_old_and_new_grids_mean_the_same(grids):
    assert home_of(*grids, SOLAR) == DashboardMeters(imports=("low", "high"), exports=("out",), solar=("pv",))


def test_from_and_to_flip_when_a_battery_is_measured_by_direction():
    in_total = {"type": "battery", "stat_energy_from": "out", "stat_energy_to": "in"}
    by_direction = {
        "type": "battery",
        "stat_energy_from_grid": "bought",
        "stat_energy_from_solar": "stored",
        "stat_energy_to_home": "used",
    }
    home = home_of(grid("grid"), in_total, by_direction)
    assert (home.discharge, home.charge) == (("out", "used"), ("in", "bought", "stored"))


def test_a_whole_house_meter_is_enough():
    assert home_of({"type": "home", "stat_energy_to": "house"}) == DashboardMeters(meter="house")


def test_gas_water_unknown_sources_and_panels_alone_make_no_home():
    others = [{"type": kind, "stat_energy_from": kind} for kind in ("gas", "water", "fusion")]
    assert home_of(*others, SOLAR) is None


def test_devices_keep_their_names_and_parents_and_count_once():
    listed = [
        {"stat_consumption": "kitchen", "name": "Kitchen"},
        {"stat_consumption": "oven", "included_in_stat": "kitchen"},
        {"stat_consumption": "oven", "included_in_stat": "kitchen"},
    ]
    water = [{"stat_consumption": "shower"}]
    dashboard = parse_dashboard({"device_consumption": listed, "device_consumption_water": water})
    assert dashboard.devices == (Device("kitchen", "Kitchen"), Device("oven", None, "kitchen"))
