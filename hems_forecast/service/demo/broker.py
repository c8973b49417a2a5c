"""This module runs an MQTT broker inside this process, on loopback."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hems_forecast.sources.mqtt.connection import Broker

_LOOPBACK = "127.0.0.1"
_LONGEST_GREETING = 2**16
_MQTT_5, _WRONG_VERSION = b"\x00\x04MQTT\x05", b"\x20\x02\x00\x01"


def free_port(preferred: int = 0) -> int:
    with suppress(OSError), socket.create_server((_LOOPBACK, preferred)) as probe:
        return int(probe.getsockname()[1])
    return free_port() if preferred else 0


@contextmanager
def embedded_broker() -> Iterator[Broker]:
    import amqtt.broker

    class PoliteBroker(amqtt.broker.Broker):
        async def stream_connected(
            self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, listener_name: str
        ) -> None:
            """amqtt hangs on an MQTT 5 greeting. Refused, a client goes on with 3.1.1 at once."""
            greeting = await reader.read(_LONGEST_GREETING)
            if _MQTT_5 in greeting or reader.at_eof():
                writer.write(_WRONG_VERSION)
                writer.close()
            else:
                reader.feed_data(greeting)
                await super().stream_connected(reader, writer, listener_name)

    logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # It reports every goodbye.
    address = Broker(_LOOPBACK, free_port())
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": str(address)}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> amqtt.broker.Broker:
        broker = PoliteBroker(settings)
        await broker.start()
        return broker

    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    broker = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield address
    finally:
        asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
