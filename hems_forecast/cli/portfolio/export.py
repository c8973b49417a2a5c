"""`portfolio export` writes or sends a forecast in another party's format."""

from collections.abc import Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from hems_forecast.cli.inputs import Source, say
from hems_forecast.cli.outputs import replacing, write_table
from hems_forecast.cli.portfolio.options import levels_of
from hems_forecast.core.errors import InputError
from hems_forecast.portfolio.export import s2, uftp
from hems_forecast.portfolio.export.addresses import PASSWORD_VARIABLE, TOKEN_VARIABLE
from hems_forecast.portfolio.export.delivery import destination_at
from hems_forecast.portfolio.export.signing import KEY_VARIABLE, Signer
from hems_forecast.portfolio.export.slots import of_group, slot_table
from hems_forecast.portfolio.forecast_file import read_forecast
from hems_forecast.portfolio.result import TOTAL, DayForecast


class Format(StrEnum):
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"
    UFTP = "uftp"
    S2 = "s2"


class Step(StrEnum):
    HOUR = "60"
    HALF = "30"
    QUARTER = "15"


_ENDINGS = {
    Format.CSV: ".csv",
    Format.JSON: ".json",
    Format.PARQUET: ".parquet",
    Format.UFTP: ".xml",
    Format.S2: ".json",
}
_MEDIA_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".json": "application/json",
    ".parquet": "application/vnd.apache.parquet",
    ".xml": "text/xml; charset=utf-8",
}
_TO_HELP = f"https://host/path (with {TOKEN_VARIABLE}) or mqtts://user@host/topic (with {PASSWORD_VARIABLE})."

_for_uftp = partial(typer.Option, rich_help_panel="For UFTP", show_default=False)


def command(
    forecast: Annotated[Path, typer.Argument(help="The file that portfolio forecast wrote.")],
    out: Annotated[Path | None, typer.Option(help="Where to write: .csv, .json, .parquet or .xml.")] = None,
    to: Annotated[str | None, typer.Option(metavar="URL", help=_TO_HELP)] = None,
    chosen: Annotated[
        Format | None,
        typer.Option(
            "--format", case_sensitive=False, help="By default from the ending of --out, else json."
        ),
    ] = None,
    step: Annotated[
        Step | None, typer.Option(help="Minutes. By default 15 for UFTP, else the forecast's.")
    ] = None,
    group: Annotated[str | None, typer.Option(help="One group. UFTP and S2 otherwise get the total.")] = None,
    quantile: Annotated[
        list[float] | None,
        typer.Option(
            metavar="LEVEL", help="Add this quantile to a table, or send it in UFTP in place of the mean."
        ),
    ] = None,
    ca_file: Annotated[
        Path | None, typer.Option(exists=True, dir_okay=False, help="Trust this authority for --to.")
    ] = None,
    timezone: Annotated[str, _for_uftp(help="The zone that the forecast was made for.")] = "",
    sender_domain: Annotated[str, _for_uftp(help="The signing aggregator's domain name.")] = "",
    recipient_domain: Annotated[str, _for_uftp(help="The recipient's domain name.")] = "",
    congestion_point: Annotated[str, _for_uftp(help="Its EAN or ea1 address; by default --group.")] = "",
    revision: Annotated[
        int, _for_uftp(min=1, max=999_999, help="From 1; raise it for each new version.")
    ] = 1,
) -> None:
    """Hand a forecast over as CSV, JSON, Parquet, a UFTP D-Prognosis or an S2 PowerForecast."""
    kind = _format_for(chosen, out, to, forecast)
    destination = destination_at(to, ca_file) if to else None
    levels = levels_of(quantile)
    if len(levels) > {Format.UFTP: 1, Format.S2: 0}.get(kind, len(levels)):
        raise InputError("UFTP holds one --quantile, and S2 has bands of its own: leave the rest out.")
    signer = Signer.from_environment() if destination and kind == Format.UFTP else None
    days = read_forecast(forecast)
    minutes = int(step or (Step.QUARTER if kind == Format.UFTP else days[0].step_minutes))
    if kind in (Format.UFTP, Format.S2):
        days = [_one_day(of_group(days, group or TOTAL))]
    elif group:
        days = of_group(days, group)

    if kind == Format.UFTP:
        point = uftp.entity_address(congestion_point or group or "")
        header = uftp.Header(sender_domain.lower(), recipient_domain.lower(), point, timezone, revision)
        body = uftp.prognosis(days[0], minutes, header, *levels)
    else:
        body = (
            s2.power_forecast(days[0], minutes) if kind == Format.S2 else _table(days, minutes, levels, kind)
        )

    what = (
        f"{sum(len(day.hours) for day in days) * 60 // minutes:,} slots of {minutes} minutes as {kind.name}"
    )
    if out:
        with replacing(out) as draft:
            draft.write_bytes(body)
        say(f"Wrote {what} to {out}.")
    if destination:
        sent = signer.wrap(body, header.sender_domain) if signer else body
        destination.send(sent, _MEDIA_TYPES[_ENDINGS[kind]], _refusal_advice(kind, signer))
        say(f"Sent {what} to {destination.name}.")
        if caveat := _caveat(kind, signer, body):
            say(caveat)


def _refusal_advice(kind: Format, signer: Signer | None) -> str | None:
    if signer:
        return (
            f"check that the receiver knows --sender-domain as an aggregator with the key {signer.public_key}"
        )
    return (
        f"a UFTP endpoint takes only signed messages, so set {KEY_VARIABLE}" if kind == Format.UFTP else None
    )


def _caveat(kind: Format, signer: Signer | None, body: bytes) -> str | None:
    if signer:
        return (
            "It was signed and delivered, which is not yet acceptance: the D-PrognosisResponse to message "
            f"{uftp.message_id(body)} will come to the sender's own UFTP endpoint."
        )
    return {
        Format.UFTP: f"Note: No UFTP endpoint takes an unsigned message like this; set {KEY_VARIABLE}.",
        Format.S2: "Note: Only the message's format is S2. No S2 session was opened.",
    }.get(kind)


def _format_for(chosen: Format | None, out: Path | None, to: str | None, forecast: Path) -> Format:
    if out is None:
        if not to:
            raise InputError("Say where the export goes: --out FILE, --to URL, or both.")
        return chosen or Format.JSON
    Source(forecast).check_output(out, [_ENDINGS[chosen]] if chosen else list(_MEDIA_TYPES))
    return chosen or next(kind for kind, ending in _ENDINGS.items() if ending == out.suffix.lower())


def _one_day(days: Sequence[DayForecast]) -> DayForecast:
    if len(days) > 1:
        raise InputError(
            f"The file holds {len(days)} days, and this message holds one: export a forecast, not a backtest."
        )
    return days[0]


def _table(days: Sequence[DayForecast], minutes: int, levels: Sequence[float], kind: Format) -> bytes:
    with TemporaryDirectory() as folder:
        path = Path(folder, f"export{_ENDINGS[kind]}")
        write_table(slot_table(days, minutes, levels), path)
        return path.read_bytes()
