import re

from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.service.names import series_key, topic_level


@given(st.text())
def test_any_name_gives_one_valid_topic_level_and_a_stable_key(name):
    assert re.fullmatch(r"[A-Za-z0-9_-]+", topic_level(name))
    assert series_key(series_key(name)) == series_key(topic_level(name)) == series_key(name)


def test_names_that_look_alike_once_cleaned_stay_distinct():
    names = [
        "<script>",
        "script",
        "Küche/Herd #1",
        "Küche/Herd +1",
        "Kuche Herd 1",
        "冷蔵庫",
        "洗濯機",
        "#",
        "+",
    ]
    assert len({series_key(name) for name in names}) == len(names)


def test_case_spacing_and_unicode_form_make_no_difference():
    assert series_key(" Washing  Machine") == "washing_machine"
    assert series_key("K\u00fcche") == series_key("Ku\u0308che")
    assert topic_level("EV") == "EV"
