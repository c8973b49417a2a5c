"""A stand-in for Core that also has price integrations and a calendar."""

from tests.home_assistant import CommandFailedError, StandIn


class WithPrices(StandIn):
    def __init__(self):
        super().__init__()
        self.config["currency"] = "EUR"
        self.registry, self.actions = [], {}

    def add(self, platform, entity, state="0.25", unit="EUR/kWh", **attributes):
        self.registry.append({"entity_id": entity, "platform": platform, "config_entry_id": f"{platform}-1"})
        self.set_state(entity, state, unit_of_measurement=unit, **attributes)

    def _list(self, _):
        return self.registry

    def _call_service(self, command):
        action = self.actions.get(f"{command['domain']}.{command['service']}")
        response = action(**command["service_data"]) if action and command["return_response"] else None
        if response is None:
            raise CommandFailedError("home_assistant_error")
        return {"context": {}, "response": response}
