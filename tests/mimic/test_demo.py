"""The mimic in real time, with the real scan and simulated devices behind it."""

import re

import pytest
from playwright.sync_api import expect

from softplc.fieldio.generate import generate_map, on_loopback
from softplc.files.shipped import STATIONS
from tests.support.browser import mimic_process, open_mimic
from tests.support.processes import demo, free_address, run, softplc_process
from tests.support.scenarios import cold_bench

pytestmark = pytest.mark.slow


def test_a_newcomer_runs_a_train_through_and_confirms_a_special_command(browser, tmp_path):
    text = (STATIONS / "rio_arlanzon.yaml").read_text(encoding="utf-8")
    short = tmp_path / "short.yaml"
    short.write_text(text.replace("length: 1500", "length: 300"), encoding="utf-8")
    with demo(short) as process, open_mimic(browser, process.web) as mimic:
        page = mimic.page
        expect(page.locator("#hint")).to_contain_text("Send a train")
        page.locator('[data-speed="5"]').click()
        page.get_by_role("button", name="Send a train").click()
        train = page.locator('[data-train="101"] .tag')
        expect(page.locator("#trains")).to_contain_text(re.compile("101.*standing.*E1"))
        mimic.expect_colour(mimic.track("RAR.CV2487"), "red")
        waiting_at = train.bounding_box()["x"]

        mimic.click("RAR.E1", "RAR.S1/1")
        mimic.expect_answer("I RAR E1 S1/1")
        mimic.command("LN RAR", "awaits ME")
        page.locator("#confirm").click()
        expect(mimic.board("RAR").locator(".flags")).to_contain_text("LN")
        expect(page.locator("#trains")).to_contain_text(re.compile("101.*standing.*S1/1"))
        mimic.expect_colour(mimic.track("RAR.CV1"), "red")
        mimic.expect_colour(mimic.track("RAR.CVE1"), "yellow")
        assert train.bounding_box()["x"] > waiting_at + 200

        mimic.click("RAR.S1/1", "RAR.EST")
        expect(page.locator("#events")).to_contain_text("train 101 has gone")
        mimic.expect_colour(mimic.track("RAR.CVE4"), "yellow")
        process.stop()
        mimic.expect_health("lost", "RAR")


def test_a_simulator_that_runs_apart_is_worked_from_the_same_page(browser, tmp_path):
    station, served, controls = (
        STATIONS / "rio_arlanzon.yaml",
        tmp_path / "map.yaml",
        free_address(),
    )
    wiring = tmp_path / "wiring.yaml"
    wiring.write_text(
        on_loopback(generate_map(cold_bench(stand_ins=False).cabinets[0].logic.tags)).as_yaml()
    )
    options = ("--io", wiring, "--write-map", served, "--opcua", controls)
    with softplc_process("simulate", station, *options) as field:
        field.wait_for("simulating")
        with (
            run([station], served) as interlocking,
            mimic_process(interlocking.url, controls) as server,
            open_mimic(browser, server.url) as mimic,
        ):
            mimic.log_in("ctc")
            expect(mimic.page.locator("#identity")).to_contain_text("operator · ctc")
            mimic.expect_colour(mimic.track("RAR.CV1"), "yellow")
            expect(mimic.page.locator("#outage")).to_be_hidden()
            mimic.choose("RAR.CV1", "Train here, odd")
            expect(mimic.board("RAR").locator("[data-train]")).to_have_text("101")
            mimic.expect_colour(mimic.track("RAR.CV1"), "red")
