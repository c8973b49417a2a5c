"""An MQTT broker inside this process, on loopback."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hems_forecast.sources.mqtt.connection import Broker

_LOOPBACK = "127.0.0.1"


def free_port(preferred: int = 0) -> int:
    with suppress(OSError), socket.create_server((_LOOPBACK, preferred)) as probe:
        return int(probe.getsockname()[1])
    return free_port() if preferred else 0


@contextmanager
def embedded_broker() -> Iterator[Broker]:
    import amqtt.broker

    # It logs an error for each client that tries MQTT 5 first, as ours do.
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)
    address = Broker(_LOOPBACK, free_port())
    settings = {
        "listeners": {"default": {"type": "tcp", "bind": str(address)}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }

    async def start() -> amqtt.broker.Broker:
        broker = amqtt.broker.Broker(settings)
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
