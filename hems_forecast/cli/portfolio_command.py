"""`portfolio`: the retailer's commands."""

import typer

from hems_forecast.cli import portfolio_collect, portfolio_export, portfolio_newcomers
from hems_forecast.cli.portfolio_runs import backtest, demo, forecast

command = typer.Typer(no_args_is_help=True, help="Add homes up into a retailer's portfolio.")
command.command("demo")(demo)
command.command("forecast")(forecast)
command.command("backtest")(backtest)
command.command("newcomers")(portfolio_newcomers.command)
command.command("collect")(portfolio_collect.command)
command.command("export")(portfolio_export.command)
