"""The real service in a process of its own, on a clock that the rig sets through standard input.

`clock T` sets the time. `step N` waits for readings on N topics, then lets the service do all it
has to. `train` makes personalising due. Each is answered by one line of JSON.
"""

import json
import sys
import threading
from dataclasses import asdict
from pathlib import Path

from hems_forecast.cli.commands.run_command import start_logging
from hems_forecast.service.forecasts.personalising import Personaliser
from hems_forecast.service.options_file import read_options
from hems_forecast.service.runtime import Service


class Driven(Service):
    def __init__(self, options, now):
        super().__init__(options, lambda: self.now)
        self.now, self.heard, self.news = now, set(), threading.Condition()

    def on_message(self, topic, payload, retained):
        super().on_message(topic, payload, retained)
        with self.news:
            self.heard.add(topic)
            self.news.notify()

    def obey(self, command, value=None):
        if command == "train":
            due = iter([True])
            Personaliser.is_due = lambda *_: next(due, False)
        elif command == "clock":
            self.now, self.heard = float(value), set()
        else:
            with self.news:
                if not self.news.wait_for(lambda: len(self.heard) >= int(value), timeout=0.2):
                    return None
            while self.step():
                pass
        return {health.name: asdict(health) for health in self.snapshot().health}


def main(config, now):
    start_logging("info")
    Personaliser.is_due = lambda *_: False
    service = Driven(read_options(Path(config)), float(now))
    service.start()
    for line in sys.stdin:
        print(json.dumps(service.obey(*line.split())), flush=True)
    service.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
