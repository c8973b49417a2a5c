"""These routes give the page the advice, and take the user's choices. They are not a public API."""

from collections import defaultdict

from bottle import Bottle, HTTPError

from hems_forecast.service.snapshot import ServiceView
from hems_forecast.service.web.api import Document
from hems_forecast.service.web.forms import posted, refusing


def add_answer_routes(app: Bottle, service: ServiceView) -> None:
    @app.get("/answers")
    def answers() -> Document:
        return {"answers": service.advisor.document}

    @app.post("/answers/<action>", apply=refusing)
    def choose(action: str) -> Document:
        advisor, form = service.advisor, defaultdict(str, posted(dict[str, str]))
        match action:
            case "done-by":
                advisor.set_done_by(form["key"], form["time"])
            case "return":
                advisor.set_return(form["time"])
            case "come-back":
                advisor.come_back()
            case "strike-out":
                advisor.strike_out(form["start"], form["end"])
            case "take-back":
                advisor.take_back(form["start"], form["end"])
            case _:
                raise HTTPError(404, "The page has no such choice: reload the page.")
        return {}
