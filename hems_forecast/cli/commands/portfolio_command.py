"""This module gathers the retailer's commands under `portfolio`."""

import typer

from hems_forecast.cli.portfolio import collect, export, newcomers
from hems_forecast.cli.portfolio.runs import backtest, demo, forecast, score

command = typer.Typer(no_args_is_help=True, help="Add homes up into a retailer's portfolio.")
command.command("demo")(demo)
command.command("forecast")(forecast)
command.command("backtest")(backtest)
command.command("score")(score)
command.command("newcomers")(newcomers.command)
command.command("collect")(collect.command)
command.command("export")(export.command)
