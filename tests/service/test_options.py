import json
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from hems_forecast.core.errors import HemsError, OptionsError
from hems_forecast.service.options import OptionGroup, Options
from hems_forecast.service.options_file import read_options

ROOT = Path(__file__).parents[2]
EXAMPLE = """
data_dir: ./data
timezone: Europe/Berlin
country: DE
horizon_hours: 24          # or 48; the network always covers 48
mqtt: {host: 127.0.0.1, port: 1883}    # also username, password, tls, base_topic
web: {port: 8099}
weather: {provider: none}  # openweathermap, home_assistant, open_meteo
loads:
  - {name: household, topic: meter/power, unit: W}
  - {name: dishwasher, topic: zigbee2mqtt/dishwasher, field: energy, unit: kWh}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, name="hems.yaml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding)
        return read_options(tmp_path / name)

    return read


def test_yaml_json_and_a_manifest_give_the_same_options(read, tmp_path):
    options, document = read(EXAMPLE), yaml.safe_load(EXAMPLE)
    assert (options.data_dir, options.loads[1].unit) == (tmp_path / "data", "kWh")
    assert read(json.dumps(document, indent="\t"), "hems.json") == options
    assert read("// my home\n" + json.dumps(document), "hems.json") == options
    assert read(yaml.dump({"slug": "x", "name": "X", "options": document})) == options
    assert read(EXAMPLE.replace("\n", "\r\n"), encoding="utf-16") == options
    assert read("```yaml" + EXAMPLE.replace("  - ", "\xa0 -\xa0").replace("y: ", "y:\xa0") + "```") == options
    assert read(json.dumps(document | {"horizon_hours": 24.0, "country": " de "})) == options
    assert read(EXAMPLE.replace("kWh", "KWH").replace("data_dir", "Data-Dir")) == options


def test_the_supervisors_file_keeps_data_beside_it_and_blanks_are_absent(read, tmp_path):
    options = read(
        '{"horizon_hours": "48", "timezone": "", "mqtt": {"port": null}, "loads": []}', "options.json"
    )
    assert (options.data_dir, options.horizon_hours, options.timezone) == (tmp_path, 48, None)


def test_the_root_manifest_and_an_empty_file_are_valid_and_share_nothing(read):
    assert not read_options(ROOT / "config.yaml").sharing.enabled
    assert not read("# nothing yet\n").sharing.enabled


def test_values_that_yaml_would_mangle_stay_as_typed(read):
    options = read(
        "country: NO\nmqtt: {password: 0123, username: 1e3, tls: yes}\nloads: [{name: on, topic: tele/a}]"
    )
    assert (options.country, options.mqtt.password.get_secret_value()) == ("NO", "0123")
    assert (options.mqtt.username, options.mqtt.port_or_default, options.loads[0].name) == ("1e3", 8883, "on")
    assert read(json.dumps({"loads": [{"name": "🚗", "entity": "sensor.car"}]})).loads[0].name == "🚗"


def test_a_time_zone_may_be_in_any_case(read):
    assert read("timezone: america/NEW_york").timezone.lower() == "america/new_york"


def test_loads_may_share_settings_through_an_alias(read):
    options = read("loads:\n- &plug {name: a, topic: a, unit: W}\n- {<<: *plug, name: b}")
    assert [(load.name, load.unit) for load in options.loads] == [("a", "W"), ("b", "W")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("timzone: UTC", "no option timzone (did you mean timezone?)"),
        ("mqtt: {prot: 1}", "mqtt.prot (did you mean port?)"),
        ("base_topic: x", "did you mean mqtt.base_topic?"),
        ("loads: [{nmae: a, topic: a, unit: W}]", "loads[0].nmae (did you mean name?)"),
        ("timezone: Berlin", "option timezone must be an IANA time zone"),
        ("country: Germanyy", "option country must be a country code"),
        ("horizon_hours: 36", "option horizon_hours must be 24 or 48"),
        ("mqtt: {port: 70000}", "option mqtt.port must be less than or equal to 65535"),
        ("mqtt: {host: 'mqtt://broker:1883'}", "option mqtt.host must be like"),
        ("mqtt: {base_topic: a/#}", "mqtt.base_topic must be one exact topic"),
        ("mqtt: {ca_file: absent.pem}", "mqtt.ca_file must name a readable file"),
        ("mqtt: broker", "option mqtt must be a group"),
        ("weather: {provider: openweather}", "did you mean openweathermap?"),
        ("weather: {provider: openweathermap}", "option weather needs an api_key"),
        ("sharing: {enabled: true}", "option sharing needs the host"),
        ("latitude: 52", "latitude and longitude go together"),
        ("loads: [{name: a, topic: a, unit: A}]", "loads[0].unit (load 'a') must be 'W', 'kW'"),
        ("loads: [{name: a, topic: a}]", "needs a unit"),
        ("loads: [{name: a}]", "needs either a topic or an entity"),
        ("loads: [{name: roof, entity: a, role: solar}]", "needs the grid meter too"),
        ("loads: [{name: base_load, entity: a}]", "works out itself"),
        ("loads: [{name: a, entity: a, model: weekmean}]", "did you mean week-mean?"),
        ("loads: [{name: a, entity: a, model: lstm}]", "must be one of default"),
        ("loads: [{name: A b, entity: a}, {name: a_b, entity: b}]", "name 'a_b' twice"),
        ("country: DE\ncountry: FR", "line 2 sets country a second time"),
        ("mqtt:\n\thost: a", "line 2"),
        ("- a", "name: value"),
        ("slug: a\noptions: [a]", "name: value"),
        ("a: " + "[" * 10_000, "nest 12 deep"),
        (
            "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "20,000 values",
        ),
        ("#" * 300_000, "256 kB"),
        (json.dumps({"loads": [{"name": f"a{n}", "entity": "a"} for n in range(201)]}), "more than 200"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_named(read, text, words):
    with pytest.raises(OptionsError) as error:
        read(text)
    assert words in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        "mqtt: {password: [hunter]}",
        "mqtt: {pasword: hunter}",
        "mqtt: {password:hunter}",
        "mqtt: {password: ab,hunter}",
        "mqtt: {password: *hunter}",
        "mqtt:\n  password: !hunter",
        'mqtt: {password: "hunter}',
        "mqtt: {host: 'user:hunter@broker'}",
        "home_assistant: {url: 'http://me:hunter@ha', token: a}",
        "home_assistant: {token: hunter}",
    ],
)
def test_no_error_echoes_a_secret(read, text):
    with pytest.raises(OptionsError) as error:
        read(text)
    assert "hunter" not in str(error.value)


def option_names(section=Options, prefix=""):
    for name, field in section.model_fields.items():
        inner = next(iter(getattr(field.annotation, "__args__", [field.annotation])))
        if isinstance(inner, type) and issubclass(inner, OptionGroup):
            yield from option_names(inner, "" if name == "loads" else f"{name}.")
        else:
            yield prefix + name


def test_the_reference_lists_every_option():
    reference = (ROOT / "docs" / "options.md").read_text()
    assert [name for name in option_names() if f"`{name}`" not in reference] == []


KEYS = st.sampled_from(
    [*Options.model_fields, *(name.split(".")[-1] for name in option_names()), "slug", "options"]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=6,
)


@given(st.text() | st.dictionaries(KEYS, VALUES, max_size=2).map(json.dumps))
def test_any_file_gives_options_or_a_clear_error(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "fuzzed.yaml"
    path.write_text(text, "utf-8")
    with suppress(HemsError):
        assert isinstance(read_options(path), Options)
