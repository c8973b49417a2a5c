"""Write the fixtures in this folder from simulated readings. It runs on release d82b1dd only.

cd RELEASE && PYTHONPATH=. python THIS_FILE
"""

from contextlib import closing
from datetime import date, time
from pathlib import Path

from hems_forecast.portfolio.collection import Collection
from hems_forecast.portfolio.collector import Collector
from hems_forecast.portfolio.sharing_message import TOPIC_PREFIX, Message

from hems_forecast.cli.app import main
from hems_forecast.core.calendar import Calendar
from hems_forecast.core.simulation import simulate_homes, simulate_weather
from hems_forecast.core.site import Site
from hems_forecast.forecasting.default import default_forecaster
from hems_forecast.forecasting.engine import issue

FOLDER = Path(__file__).parent
CALENDAR = Calendar("Europe/Berlin", "DE")
START = CALENDAR.first_hour(date(2026, 10, 28), time(9))  # The clocks went back three days before.
HOURS = 20 * 24

site = Site(CALENDAR, simulate_weather(START - HOURS, HOURS + 48))
homes = simulate_homes(3, START - HOURS, HOURS, site)
with closing(Collection(FOLDER / "collected.sqlite")) as collection:
    collector = Collector(collection, lambda: START * 3600 + 60)
    for row in range(3):
        history = homes.series(row)[0]
        [issued] = issue(default_forecaster(), [history], site, START, 48)
        message = Message.of(f"sim-{row}", issued, history, CALENDAR, START * 3600 + 30).encode()
        collector.receive(f"{TOPIC_PREFIX}sim-{row}", message)
    collector.receive(f"{TOPIC_PREFIX}sim-2", message)
    collector.receive(f"{TOPIC_PREFIX}sim-3", b"not a message")
    collector.save()
(FOLDER / "message.json").write_bytes(message)
files = [str(FOLDER / "collected.sqlite"), "--out", str(FOLDER / "forecast.csv")]
main(["portfolio", "forecast", *files, "--timezone", CALENDAR.timezone])
