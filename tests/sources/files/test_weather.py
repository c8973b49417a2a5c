import numpy as np
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.core.hours import hour_at
from hems_forecast.sources.files.settings import ReadSettings
from hems_forecast.sources.files.weather import read_weather, read_weather_sets
from tests.meter_files import Home

HOME = Home()
SETTINGS = ReadSettings(timezone=HOME.timezone)
HOURS = hour_at(HOME.start) + np.arange(73)
OPEN_METEO = (
    "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n52.5,13.4,38.0,0,GMT,GMT\n\n"
    "time,dew_point_2m (°C),temperature_2m (°C),relative_humidity_2m (%),wind_speed_10m (km/h)"
)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,temp_c,humidity_pct,wind_ms,cloud_pct", "{s.iso},{s.kwh},80,5,20"),
        ("Datum;Uhrzeit;Temperatur;Feuchte;Wind\n;;°C;%;m/s", "{s.start:%d.%m.%Y;%R};{s.comma};80;5"),
        (OPEN_METEO, "{s.utc:%FT%R},-3,{s.kwh},80,18"),
        (
            "dt,temp,temp_min,humidity,wind_deg,wind_speed",
            lambda s: f"{s.start.timestamp():.0f},{s.kwh + 273.15},1,80,9,5",
        ),
        (
            "entity_id,state,last_changed",
            "sensor.hall_temperature,21,{s.iso}\nsensor.outdoor_temperature,{s.kwh},{s.iso}\n"
            "sensor.outdoor_humidity,80,{s.iso}\nsensor.wind_speed,5,{s.iso}",
        ),
        ("Time,Temperature (°F),Humidity,Wind (mph)", lambda s: f"{s.iso},{s.kwh * 1.8 + 32},0.8,11.18468"),
    ],
)
def test_weather_layouts(write, header, row):
    weather = read_weather(write(HOME.csv(header, row)), SETTINGS)
    np.testing.assert_allclose(weather.at(HOURS), [slot.kwh for slot in HOME.slots()], atol=1e-9)
    np.testing.assert_allclose(weather.at(HOURS, "humidity_pct"), 80)
    np.testing.assert_allclose(weather.at(HOURS, "wind_ms"), 5, rtol=1e-5)


def test_fine_weather_is_averaged_and_coarse_interpolated(write):
    fine = read_weather(write(HOME.csv("time,temp", "{s.iso},{s.start.minute}", 30)), SETTINGS)
    np.testing.assert_allclose(fine.at(HOURS), 15)
    rows = [f"2025-06-02T{hour:02}:00Z,{hour}" for hour in (0, 3, 6, 9, 18)]
    coarse = read_weather(write("\n".join(["time,temp", *rows])), SETTINGS)
    np.testing.assert_array_equal(coarse.at(coarse.hours), [*range(10), *[np.nan] * 8, 18])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,kwh\n2025-06-02T00:00Z,1", "name that column temp_c"),
        ("time,temp\n2025-06-02T00:00Z,71", "temp_f"),
        ("time,temp\n2025-06-02T00:00Z,", "no air temperatures"),
        ("date,temp\n2025-06-02,11\n2025-06-03,12", "six hours apart"),
        ("time,temp\n06/02/2025 01:00,11", "write dates like 2025-10-25"),
    ],
)
def test_bad_weather_is_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_weather(write(text), SETTINGS)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,cloud_pct,ghi_wm2", "{s.iso},50,{s.wh}"),
        ("Zeit;Bedeckungsgrad (Achtel);Globalstrahlung (kW/m²)", "{s.iso};4;{s.comma}"),
        (
            "time,cloud_cover_low (%),cloud_cover (%),direct_radiation (W/m²),shortwave_radiation (W/m²)",
            "{s.end:%FT%R%z},9,50,7,{s.wh}",
        ),
    ],
)
def test_cloud_and_sunlight_need_no_temperature(write, header, row):
    weather = read_weather(write(HOME.csv(header, row)), SETTINGS)
    sunlight = np.array([slot.wh for slot in HOME.slots()], float)
    np.testing.assert_allclose(weather.at(HOURS, "ghi_wm2"), np.where(sunlight > 1500, np.nan, sunlight))
    np.testing.assert_allclose(weather.at(HOURS[1:], "cloud_pct"), 50)


def test_weather_comes_in_sets_by_region_and_issue(write):
    issues = {"2025-10-24 07:30": HOURS[0] - 16, "2025-10-24 12:00": HOURS[0] - 12, "": None}
    sets = [(region, issue) for region in ("NA", "01") for issue in issues]
    text = HOME.csv(
        "Issue time,Region,time,temp_c",
        lambda s: "\n".join(f"{issue},{region},{s.iso},{at}" for at, (region, issue) in enumerate(sets)),
    )
    found = read_weather_sets(write(text), SETTINGS, "region")
    assert {which: set(weather.at(HOURS)) for which, weather in found.items()} == {
        (region, issues[issue]): {at} for at, (region, issue) in enumerate(sets)
    }
    with pytest.raises(InputError, match="no column 'zone'"):
        read_weather_sets(write(text), SETTINGS, "zone")
