"""Start Core without its frontend or anything that looks for the internet. Run by Core's own Python."""

import sys

from homeassistant import __main__ as core
from homeassistant import bootstrap
from homeassistant.components.network import util

for name in ("DEFAULT_INTEGRATIONS", "CRITICAL_INTEGRATIONS", "DEFAULT_INTEGRATIONS_RECOVERY_MODE"):
    setattr(bootstrap, name, set())
util.async_get_source_ip = lambda _target: "127.0.0.1"
sys.exit(core.main())
