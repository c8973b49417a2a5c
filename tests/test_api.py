import os
import subprocess
import sys

import pandas as pd
import pytest

import hems_forecast
from hems_forecast.core.hours import start_of
from tests.loads import START, evening_home

TIMES = pd.date_range(start_of(START), periods=30 * 24, freq="h").tz_convert("Europe/Berlin")
KWH = pd.Series(evening_home(30).kwh, TIMES)


def test_a_series_is_forecast_in_its_own_time_zone():
    result = hems_forecast.forecast(KWH.drop(TIMES[50:80]), country="DE", temp_c=pd.Series(5, TIMES))
    assert list(result) == ["mean", "p10", "p50", "p90", "mu", "sigma"]
    assert (result.index[0], len(result)) == (TIMES[-1] + pd.Timedelta(hours=1), 24)
    assert result["mean"].idxmax().hour in (18, 19, 20)
    assert hems_forecast.forecast(KWH, hours=48, appliance=True)["p_on"].min() > 0.9


@pytest.mark.parametrize(
    ("kwh", "fix"),
    [
        (KWH.tz_localize(None), "tz_localize"),
        (KWH.resample("30min").ffill(), "resample"),
        (KWH.astype(str), "to_numeric"),
        (KWH[:0], "at least one"),
    ],
)
def test_unusable_input_names_its_fix(kwh, fix):
    with pytest.raises(hems_forecast.HemsError, match=fix):
        hems_forecast.forecast(kwh)


@pytest.mark.parametrize("zone", ["+01:00", "-08:00", "+05:30", "UTC", "dateutil/Europe/Berlin"])
def test_a_fixed_offset_or_another_librarys_zone_is_the_homes_clock(zone):
    times = pd.date_range("2025-01-01", periods=20 * 24, freq="h", tz="UTC").tz_convert(zone)
    made = hems_forecast.forecast(pd.Series(0.3 + 2.0 * (times.hour == 18), times))
    assert made.index.tz == times.tz and made["mean"].idxmax().hour == 18


def test_onnx_runtime_is_told_to_send_no_telemetry_before_it_loads():
    script = "import os, sys, hems_forecast\n"
    script += "print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment).split() == [
        b"1",
        b"False",
    ]
