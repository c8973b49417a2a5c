"""Start Core without its frontend or anything that looks for the internet. Core's own Python runs this."""

import sys

from aiohttp import ThreadedResolver
from homeassistant import __main__ as core
from homeassistant import bootstrap
from homeassistant.components.network import util
from homeassistant.helpers import aiohttp_client


class PlainResolver(ThreadedResolver):
    """This stands in for Core's own resolver, which would start multicast DNS."""

    async def real_close(self) -> None:
        await self.close()


for name in ("DEFAULT_INTEGRATIONS", "CRITICAL_INTEGRATIONS", "DEFAULT_INTEGRATIONS_RECOVERY_MODE"):
    setattr(bootstrap, name, set())
util.async_get_source_ip = lambda _target: "127.0.0.1"
aiohttp_client._async_make_resolver = lambda _hass: PlainResolver()
sys.exit(core.main())
