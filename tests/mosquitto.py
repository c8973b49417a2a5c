"""A Mosquitto of the test's own, on loopback."""

import os
import shutil
import socket
import subprocess
import time


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=60):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return result


class Mosquitto:
    host = "127.0.0.1"

    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self._config = folder / "mosquitto.conf"
        # As root, Mosquitto would switch to a user who cannot read the test's folder.
        user = "user root" if os.geteuid() == 0 else ""
        self._config.write_text(
            f"{user}\nmax_queued_messages 0\nlistener {self.port} {self.host}\n{settings}\n"
        )
        self._process = None

    @staticmethod
    def search_path():
        return os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"])

    def start(self):
        program = shutil.which("mosquitto", path=self.search_path())
        self._process = subprocess.Popen([program, "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(self._listening, "Mosquitto to listen")

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex((self.host, self.port)) == 0

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
