import numpy as np
import pandas as pd
import pytest

from hems_forecast.core.errors import InputError
from hems_forecast.sources.files.properties import read_properties
from hems_forecast.sources.files.settings import DateOrder, ReadSettings


def test_properties_get_their_types(write):
    text = (
        "Customers of 2025\n\nHome;Floor Area (m2);Has EV;Heating;Joined;Left;Postcode;Point\n"
        "007;85,5;Yes;Heat pump;01.02.2025;31.12.9999;01067;871687120000000001\n"
        "7;;no;heat pump;15.02.2025;20.03.2025;10115;871687120000000002\n"
        "8;1.200;;none;;;;\nTotal;1285,5\n"
    )
    expected = {
        "floor_area_m2": [85.5, np.nan, 1200],
        "has_ev": [1, 0, np.nan],
        "heating": ["Heat pump", "Heat pump", "none"],
        "joined": pd.to_datetime(["2025-02-01", "2025-02-15", None]).as_unit("us"),
        "left": pd.to_datetime([None, "2025-03-20", None]).as_unit("us"),
        "postcode": ["01067", "10115", None],
        "point": ["871687120000000001", "871687120000000002", None],
    }
    frame = read_properties(write(text.encode("utf-16")))
    pd.testing.assert_frame_equal(frame, pd.DataFrame(expected, pd.Index(["007", "7", "8"], name="home")))
    pd.testing.assert_frame_equal(read_properties(write(frame.to_parquet())), frame)


def test_one_column_settles_the_decimal_mark_of_another(write):
    assert read_properties(write("home;area;annual_kwh\na;85,5;2.450")).loc["a", "annual_kwh"] == 2450


def test_one_date_order_holds_for_all_columns_and_the_option_settles_a_doubt(write):
    frame = read_properties(write("home,joined,left\na,20/04/2013,07/05/2013"))
    assert frame.loc["a", "left"] == pd.Timestamp("2013-05-07")
    frame = read_properties(write("home,left\na,07/05/2013"), ReadSettings(date_order=DateOrder.MDY))
    assert frame.loc["a", "left"] == pd.Timestamp("2013-07-05")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("size,type\n1,flat", "no column names the homes"),
        ("home,size\n", "lists no homes"),
        ("home,size\na,1\na,2", "'a' has rows that differ"),
        ("home,size,Size\na,1,2", "two columns are named"),
        ("home,joined\na,01/02/2025", "write dates like"),
        ("home,joined\na,2025-01-02\nb,2025-01-03\nc,soon", "'soon' under 'joined' is no date"),
    ],
)
def test_bad_properties_are_refused(write, text, cause):
    with pytest.raises(InputError, match=cause):
        read_properties(write(text))


def test_properties_can_stay_as_typed(write):
    path = write("home,Price Zone,size\na,NA,1\nb,1.1,2\nc,1.10,3\nd,,4\ne,na,5")
    frame = read_properties(path, as_typed=["price_zone"])
    assert frame["price_zone"].fillna("gap").tolist() == ["NA", "1.1", "1.10", "gap", "na"]
    assert frame["size"].sum() == 15
