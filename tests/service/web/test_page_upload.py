"""These tests import meter files through the page."""

from datetime import UTC, datetime

import numpy as np

from hems_forecast.core.hours import hour_at
from hems_forecast.metering.metered import Metered
from tests.service.web.browsing import PHONE, expect, fits

# Day and month could be either way round.
UNSETTLED = "time;kWh\n" + "".join(f"05/01/2025 {hour:02}:00;0,5\n" for hour in range(24))


def test_a_meter_file_is_settled_previewed_and_imported(service, visit):
    page = visit(PHONE)
    page.set_input_files(
        "[type=file]", {"name": "<b>.csv", "mimeType": "text/csv", "buffer": UNSETTLED.encode()}
    )
    dialog = page.get_by_role("dialog", name="<b>.csv")
    expect(dialog.get_by_role("status")).to_contain_text("“Date order”")
    expect(dialog.get_by_label("Date order")).to_be_focused()
    expect(dialog.get_by_role("button", name="Import")).to_be_disabled()

    dialog.get_by_label("Date order").select_option("dmy")
    expect(dialog).to_contain_text("5 Jan 2025 to 5 Jan 2025: 24 hours")
    expect(dialog).to_contain_text("12.0 kWh a day")
    assert fits(page)
    assert not service.stored().loads
    dialog.get_by_role("button", name="Import").click()
    expect(page.locator("#upload")).to_contain_text("Whole home: 24 hours imported.")
    assert [(load.name, load.kwh.sum()) for load in service.stored().loads] == [("household", 12)]


def test_an_import_keeps_its_target_warns_of_replacing_and_can_be_undone(service, visit):
    first = hour_at(datetime(2025, 1, 20, tzinfo=UTC))
    service.import_metered([Metered.whole("household", "load", first - 2, np.linspace(1, 2, 30))])
    before = service.stored().loads[0].kwh.tolist()
    page = visit()
    plug = "time,kWh\n" + "".join(f"2025-01-20 {hour:02}:00,0.{hour * 7 % 5 + 1}\n" for hour in range(24))
    page.set_input_files("[type=file]", {"name": "plug.csv", "mimeType": "text/csv", "buffer": plug.encode()})
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("24 stored hours of Whole home will be replaced")
    dialog.get_by_label("Import as").select_option("dishwasher")
    dialog.get_by_text("How to read the file").click()
    dialog.get_by_label("Time zone").fill("Europe/London")
    dialog.get_by_label("Time zone").press("Tab")
    expect(dialog.get_by_role("status")).to_contain_text("Europe/London")
    expect(dialog).to_contain_text("24 hours will be added. No stored hour will be replaced.")
    expect(dialog.get_by_label("Import as")).to_have_value("dishwasher")

    dialog.get_by_label("Import as").select_option("household")
    held = []
    page.route("**/import", lambda route: held.append(route))
    dialog.get_by_role("button", name="Import").click()
    expect(dialog.get_by_role("button", name="Cancel")).to_be_disabled()
    for _ in range(2):
        page.keyboard.press("Escape")
    expect(dialog).to_be_visible()
    held[0].continue_()
    expect(page.locator("#upload")).to_contain_text("Whole home: 24 hours imported.")
    assert service.stored().loads[0].kwh.tolist() != before

    page.reload()
    page.get_by_text("Undo the last import").click()
    page.get_by_role("button", name="Undo it").click()
    expect(page.locator("#upload")).to_contain_text("Undone.")
    expect(page.get_by_text("Undo the last import")).to_be_hidden()
    assert service.stored().loads[0].kwh.tolist() == before
