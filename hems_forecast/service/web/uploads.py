"""This module keeps the one meter file that the page has sent, from its preview to its import."""

import json
import secrets
import shutil
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from hems_forecast.core.errors import InputError
from hems_forecast.service.web.understood import ANSWER_NAME, ARRAYS_NAME, Understood
from hems_forecast.sources.files.settings import ReadSettings

MAX_UPLOAD_BYTES = 200 * 2**20
FILE_NAME = "uploaded-file"

_READER = "hems_forecast.service.web.reader"
_READ_SECONDS = 600
_KEEP_SECONDS = 3600


class Uploads:
    """A new file takes the place of the last. A ticket keeps two open pages from mixing theirs up."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._turn = threading.Lock()
        self._ticket: str | None = None
        self._expiry: threading.Timer | None = None
        self._child: subprocess.Popen[bytes] | None = None
        self._clear()

    def receive(self, body: BinaryIO, size: int) -> str:
        if not size:
            raise InputError("This file is empty: download it again.")
        if size > MAX_UPLOAD_BYTES:
            raise InputError(f"This file is over {MAX_UPLOAD_BYTES >> 20} MB: split it into shorter periods.")
        with self._alone():
            self._clear()
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with (self._folder / FILE_NAME).open("wb") as file:
                shutil.copyfileobj(body, file)
            self._ticket = secrets.token_hex(16)
            self._expiry = threading.Timer(_KEEP_SECONDS, self.discard, [self._ticket])
            self._expiry.daemon = True
            self._expiry.start()
            return self._ticket

    def read(self, ticket: str, settings: ReadSettings) -> Understood:
        """Read the file in a child process, so that pandas and its memory never enter the service."""
        with self._alone():
            self._check(ticket)
            (self._folder / ANSWER_NAME).unlink(missing_ok=True)
            self._run_reader(settings)
            return Understood.load(self._folder)

    def last_read(self, ticket: str) -> Understood:
        """Give exactly what the last preview showed."""
        with self._alone():
            self._check(ticket)
            return Understood.load(self._folder)

    def discard(self, ticket: str) -> None:
        if ticket == self._ticket:
            self.close()

    def close(self) -> None:
        if child := self._child:
            child.kill()
        with self._turn:
            self._clear()

    @contextmanager
    def _alone(self) -> Iterator[None]:
        # Not queueing leaves the server's other threads free for the page and the watchdog.
        if not self._turn.acquire(timeout=1):
            raise InputError("Another file is still being read: try again in a moment.")
        try:
            yield
        except OSError as error:
            self._clear()
            raise InputError(
                f"The file could not be kept ({error.strerror}): free some disk space."
            ) from error
        finally:
            self._turn.release()

    def _check(self, ticket: str) -> None:
        if ticket != self._ticket:
            raise InputError("The file is no longer here: choose it again.")

    def _clear(self) -> None:
        self._ticket = None
        if self._expiry:
            self._expiry.cancel()
        for name in (FILE_NAME, ANSWER_NAME, ARRAYS_NAME):
            (self._folder / name).unlink(missing_ok=True)

    def _run_reader(self, settings: ReadSettings) -> None:
        command = [sys.executable, "-m", _READER, str(self._folder), json.dumps(asdict(settings))]
        with subprocess.Popen(command, stdin=subprocess.DEVNULL) as self._child:
            try:
                failed = self._child.wait(_READ_SECONDS)
            except subprocess.TimeoutExpired:
                self._child.kill()
                failed = True
        if failed:
            raise InputError("Reading this file did not finish: try a shorter period, and see the log.")
