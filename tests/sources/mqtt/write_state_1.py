"""Write state_1.json, a saved state of version 1, from simulated readings.

Run this with the code of release d82b1dd on PYTHONPATH.
"""

import json
from pathlib import Path

from hems_forecast.sources.mqtt.intake import Intake
from hems_forecast.sources.mqtt.presets import MqttLoad

START = 500_016 * 3600
MINUTES = 100
LOADS = [
    MqttLoad("household", "meter/power", unit="W"),
    MqttLoad("mains", "mains/power", unit="W", role="grid"),
    MqttLoad("pump", "tele/pump/SENSOR"),
    MqttLoad("oven", "oven", unit="kWh"),
    MqttLoad("car", "car", field="w", time_field="t", unit="W"),
    MqttLoad("lamp", "zigbee2mqtt/lamp"),
]


def messages(minute):
    """The oven's counter is reset at minute 80, and the lamp reports only once."""
    yield "meter/power", 1200
    yield "mains/power", -600
    yield "tele/pump/SENSOR", {"ENERGY": {"Total": 40 + minute / 200}}
    yield "oven", (minute - 80 if minute >= 80 else 9000 + minute) / 50
    yield "car", {"t": START + 60 * minute, "w": 3000}
    if minute == 0:
        yield "zigbee2mqtt/lamp", {"power": 5}


if __name__ == "__main__":
    intake = Intake(LOADS)
    for minute in range(0, MINUTES + 1, 5):
        for topic, payload in messages(minute):
            intake.receive(topic, json.dumps(payload).encode(), False, START + 60 * minute)
    path = Path(__file__).with_name("state_1.json")
    intake.flush(START + 60 * MINUTES, lambda _, state: path.write_text(json.dumps(state) + "\n"))
