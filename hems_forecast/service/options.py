"""This module defines the service's options, in shapes that the Supervisor's schema can express."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from hems_forecast.core.calendar import Calendar
from hems_forecast.core.errors import HemsError
from hems_forecast.core.series import BASE_LOAD, HOUSEHOLD
from hems_forecast.metering.metered import Role
from hems_forecast.methods.catalog import DEFAULT, SERVABLE
from hems_forecast.service.names import series_key
from hems_forecast.sources.mqtt.presets import MqttLoad, Preset, layout_of
from hems_forecast.sources.prices.time_of_day import DayRates
from hems_forecast.sources.prices.units import parse_unit

MAX_SERIES = 200
MAX_NAME_LENGTH = 100
_NOT_TEXT = ("Cc", "Cs", "Zl", "Zp")  # These are control characters, lone surrogates and line breaks.

Unit = Literal["W", "kW", "Wh", "kWh", "Wmin"]
WeatherProvider = Literal["auto", "none", "openweathermap", "home_assistant", "open_meteo"]
WeatherPlan = Literal["free", "one_call_3", "one_call_4"]
LogLevel = Literal["debug", "info", "warning", "error"]


def suggestion(word: str, choices: Iterable[str]) -> str:
    close = get_close_matches(word.lower(), list(choices), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def _in_any_case(choices: Any) -> BeforeValidator:
    """Accept a choice however it is cased, and a number as text, which is how the Supervisor sends it."""
    spellings = {str(choice).lower(): choice for choice in get_args(choices)}
    return BeforeValidator(
        lambda given: spellings.get(str(given).lower().replace("-", "_").removesuffix(".0"), given)
    )


def _topic(topic: str) -> str:
    if "+" in topic or "#" in topic or not topic.isprintable():
        raise ValueError("must be one exact topic, without the wildcards + and #")
    return topic


def _own_topic(topic: str) -> str:
    if not topic.strip("/") or topic.startswith("$"):
        raise ValueError("must be a topic such as hems_forecast")
    return _topic(topic).rstrip("/")


def _name(name: str) -> str:
    if any(unicodedata.category(letter) in _NOT_TEXT for letter in name):
        raise ValueError("must be one line of text")
    if series_key(name) == BASE_LOAD:
        raise ValueError(f"cannot be {BASE_LOAD}, which the service works out itself: choose another name")
    return name


def _timezone(name: str) -> str:
    with suppress(HemsError):
        return Calendar(timezone=name).timezone
    zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() not in zones:
        raise ValueError("must be an IANA time zone such as Europe/Berlin")
    return zones[name.lower()]


def _country(code: str) -> str:
    try:
        Calendar(country=code)
    except HemsError:
        raise ValueError("must be a country code such as DE, or DE-BY with a region") from None
    return code.upper()


def _model(name: str) -> str:
    if (model := name.lower().replace("_", "-")) not in SERVABLE:
        raise ValueError(f"must be one of {', '.join(SERVABLE)}{suggestion(model, SERVABLE)}")
    return model


def _rates(text: str) -> str:
    DayRates.parse(text)
    return text


def _price_unit(unit: str) -> str:
    if parse_unit(unit) == (1, "") and "kwh" not in unit.lower():
        raise ValueError("must be a unit such as EUR/kWh, ct/kWh or EUR/MWh")
    return unit


def _currency(code: str) -> str:
    code = parse_unit(code).currency or code.upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise ValueError("must be a code of three letters, such as EUR")
    return code


def _calendar_entity(entity: str) -> str:
    if not entity.lower().startswith("calendar."):
        raise ValueError("must be a calendar entity such as calendar.holidays")
    return entity.lower()


def _from_the_options_folder(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable():
        raise ValueError("must be a path on one line")
    return (info.context or Path()) / os.path.expanduser(path)  # noqa: PTH111 (this one never raises)


def _existing(path: Path) -> Path:
    if not os.access(path, os.R_OK):
        raise ValueError(f"must name a readable file, which {path} is not")
    return path


Location = Annotated[Path, AfterValidator(_from_the_options_folder)]
Certificate = Annotated[Location, AfterValidator(_existing)]
Port = Annotated[int, Field(ge=1, le=65535)]
Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]+$|^[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*$")]
Topic = Annotated[str, AfterValidator(_topic)]
OwnTopic = Annotated[str, AfterValidator(_own_topic)]
Rates = Annotated[str, AfterValidator(_rates)]
PerKwh = Annotated[float, Field(ge=-10_000, le=10_000)]
Horizon = Literal[24, 48]


class OptionGroup(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        str_max_length=4096,
        allow_inf_nan=False,
        hide_input_in_errors=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: Any) -> Any:
        """An option left empty, as a form leaves it, is not given. Only a password keeps outer spaces."""
        if not isinstance(given, dict):
            return given
        given = {
            key: one.strip() if isinstance(one, str) and key != "password" else one
            for key, one in given.items()
        }
        blank = {key for key in cls.model_fields if given.get(key) in (None, "")}
        return {key: value for key, value in given.items() if key not in blank}


class BrokerOptions(OptionGroup):
    host: Host | None = None
    port: Port | None = None
    username: str | None = None
    password: SecretStr | None = None
    tls: bool = False
    ca_file: Certificate | None = None

    @property
    def port_or_default(self) -> int:
        return self.port or (8883 if self.tls else 1883)


class MqttOptions(BrokerOptions):
    """Without a host, the service uses the Supervisor's broker, or else one on this machine."""

    base_topic: OwnTopic = "hems_forecast"
    discovery: bool = True
    discovery_prefix: OwnTopic = "homeassistant"


class WebOptions(OptionGroup):
    """Without a host, the page listens on loopback, or for the ingress gateway under the Supervisor."""

    host: Host | None = None
    port: Port = 8099


class WeatherOptions(OptionGroup):
    """`auto` is OpenWeatherMap if there is a key, else Home Assistant if it is there, else none."""

    provider: Annotated[WeatherProvider, _in_any_case(WeatherProvider)] = "auto"
    api_key: SecretStr | None = None
    plan: Annotated[WeatherPlan, _in_any_case(WeatherPlan)] = "free"
    entity: str | None = None
    outdoor_sensor: str | None = None

    @model_validator(mode="after")
    def _has_key(self) -> Self:
        if self.provider == "openweathermap" and not self.api_key:
            raise ValueError("needs an api_key for the provider openweathermap")
        return self


class HomeAssistantOptions(OptionGroup):
    """The URL and token are for use outside the Supervisor."""

    url: Annotated[str, Field(pattern=r"^(?i:https?)://[^\s@]+$")] | None = None
    token: SecretStr | None = None
    energy_dashboard: bool = True

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.url) != bool(self.token):
            raise ValueError("needs both a url and a token, or neither")
        return self


class SharingOptions(OptionGroup):
    """These name the retailer's broker, which is always reached over TLS."""

    enabled: bool = False
    host: Host | None = None
    port: Port = 8883
    username: str | None = None
    password: SecretStr | None = None
    ca_file: Certificate | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.enabled and not (self.host and self.username and self.password):
            raise ValueError("needs the host, username and password that the retailer gave you")
        return self


class PriceOptions(OptionGroup):
    """Prices come from one of the first four options, or else from what Home Assistant knows."""

    entity: str | None = None
    topic: Topic | None = None
    file: Location | None = None
    tariff: Rates | None = None
    days_off_tariff: Rates | None = None
    unit: Annotated[str, Field(max_length=40), AfterValidator(_price_unit)] | None = None
    currency: Annotated[str, AfterValidator(_currency)] | None = None
    surcharge: PerKwh | None = None
    tax_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    feed_in: PerKwh | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if len(given := [name for name in ("entity", "topic", "file", "tariff") if getattr(self, name)]) > 1:
            raise ValueError(f"has both {given[0]} and {given[1]}: keep one of them")
        if self.days_off_tariff and not self.tariff:
            raise ValueError("needs a tariff for working days beside the days_off_tariff")
        if self.unit and not (self.topic or self.tariff):
            raise ValueError("takes a unit only for a topic or a tariff: entities and files name their own")
        return self


class LoadOptions(OptionGroup):
    """A load's meter is read from an MQTT `topic` or from a Home Assistant `entity`."""

    name: Annotated[str, Field(max_length=MAX_NAME_LENGTH), AfterValidator(_name)]
    topic: Topic | None = None
    entity: str | None = None
    preset: Annotated[Preset, _in_any_case(Preset)] | None = None
    field: str | None = None
    time_field: str | None = None
    unit: Annotated[Unit, _in_any_case(Unit)] | None = None
    availability_topic: Topic | None = None
    role: Annotated[Role, _in_any_case(Role)] = "load"
    deferrable: bool = False
    in_household: bool = True
    model: Annotated[str, AfterValidator(_model)] = DEFAULT

    @property
    def key(self) -> str:
        return series_key(self.name)

    @property
    def is_grid(self) -> bool:
        """With such a meter, the household is worked out from the loads that have a role."""
        return self.role in ("grid", "grid_import")

    def on_mqtt(self) -> MqttLoad:
        shared = {field.name: getattr(self, field.name) for field in fields(MqttLoad)}
        return replace(MqttLoad(**shared), name=self.key)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.topic) == bool(self.entity):
            raise ValueError("needs either a topic or an entity")
        if self.role != "load" and self.key == HOUSEHOLD:
            raise ValueError(
                f"is one of the meters that the {HOUSEHOLD} is worked out from: give it another name"
            )
        if self.topic:
            try:
                layout_of(self.on_mqtt())
            except HemsError:
                raise ValueError("needs a unit (W, kW, Wh or kWh), or a preset that fits its topic") from None
        return self


class Options(OptionGroup):
    data_dir: Location = Field(Path("data"), validate_default=True)
    timezone: Annotated[str, AfterValidator(_timezone)] | None = None
    country: Annotated[str, AfterValidator(_country)] | None = None
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    horizon_hours: Annotated[Horizon, _in_any_case(Horizon)] = 24
    personalise: bool = True
    battery_kwh: Annotated[float, Field(ge=0, le=1000)] | None = None
    away_calendar: Annotated[str, AfterValidator(_calendar_entity)] | None = None
    log_level: Annotated[LogLevel, _in_any_case(LogLevel)] = "info"
    mqtt: MqttOptions = MqttOptions()
    web: WebOptions = WebOptions()
    weather: WeatherOptions = WeatherOptions()
    prices: PriceOptions = PriceOptions()
    home_assistant: HomeAssistantOptions = HomeAssistantOptions()
    sharing: SharingOptions = SharingOptions()
    loads: Annotated[list[LoadOptions], Field(max_length=MAX_SERIES)] = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("latitude and longitude go together: give both or neither")
        keys = [load.key for load in self.loads]
        for number, load in enumerate(self.loads):
            if load.key in keys[:number]:
                raise ValueError(f"loads has the name {load.name!r} twice: give each load its own")
            if load.role != "load" and not any(other.is_grid for other in self.loads):
                raise ValueError(
                    f"the load {load.name!r} has the role {load.role}, which needs the grid meter too: "
                    "add a load with the role grid or grid_import"
                )
        return self
