"""This module serves the page from a thread of the service."""

import logging
import os
import socket
import threading
from typing import Any

from waitress import wasyncore
from waitress.server import TcpWSGIServer

from hems_forecast.core.errors import OptionsError
from hems_forecast.service.snapshot import ServiceView
from hems_forecast.service.web.access import Gate
from hems_forecast.service.web.routes import build_app
from hems_forecast.service.web.uploads import MAX_UPLOAD_BYTES, Uploads

_LOOPBACK, _EVERYWHERE = "127.0.0.1", "0.0.0.0"
_KEPT_CONNECTIONS = 40


class _Server(TcpWSGIServer):
    """This server closes its idlest connections when there are many, so they cannot shut the watchdog out."""

    def handle_accept(self) -> None:
        idle = [one for one in self.active_channels.values() if not (one.requests or one.will_close)]
        idle.sort(key=lambda one: one.last_activity, reverse=True)
        for connection in idle[_KEPT_CONNECTIONS:]:
            connection.will_close = True
        super().handle_accept()


class WebServer:
    def __init__(self, service: ServiceView, listener: socket.socket, supervised: bool) -> None:
        host, port = listener.getsockname()[:2]
        self.url = f"http://[{host}]:{port}/" if ":" in host else f"http://{host}:{port}/"
        self._uploads = Uploads(service.options.data_dir / "uploads")
        self._channels: dict[int, Any] = {}
        gate = Gate(supervised, port, service.options.web.host)
        # A browser asks for a dozen files at once, and waitress would warn of each that has to wait.
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        self._server = _Server(
            build_app(service, gate, self._uploads),
            map=self._channels,
            _sock=listener,
            bind_socket=False,
            sockinfo=(listener.family, listener.type, listener.proto, listener.getsockname()),
            ident=None,
            connection_limit=2 * _KEPT_CONNECTIONS,
            max_request_header_size=64 * 1024,
            max_request_body_size=MAX_UPLOAD_BYTES + 2**20,  # It counts a chunked body's framing too.
        )
        self._thread = threading.Thread(target=self._server.run, name="web", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if not self._thread.is_alive():
            return
        self._uploads.close()
        self._server.task_dispatcher.shutdown(timeout=2)
        # Sockets are closed by the thread that polls them, which ends when none is left.
        self._server.trigger.pull_trigger(lambda: wasyncore.close_all(self._channels))
        self._thread.join(timeout=2)


def start(service: ServiceView) -> WebServer:
    supervised = bool(os.environ.get("SUPERVISOR_TOKEN"))
    options = service.options.web
    return WebServer(service, _listen(host_for(options.host, supervised), options.port), supervised)


def host_for(chosen: str | None, supervised: bool) -> str:
    """Choose where to listen. The ingress gateway and the watchdog come from outside the container."""
    return chosen or (_EVERYWHERE if supervised else _LOOPBACK)


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise OptionsError(
            f"The page cannot listen on {host} port {port} ({reason}): change web.port or web.host."
        ) from error
