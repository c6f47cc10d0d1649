"""Slow answers, double clicks and held keys, in Chromium."""

import pytest
from playwright.sync_api import expect

from stimloop import load_profile
from support.console import (
    add_profile,
    chromium,
    late_replies,
    opened,
    press,
    served,
    until,
    wait_for_state,
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def pick(page, participant, profile=None):
    press(page, "Participant")
    page.locator("#participant-list").get_by_text(participant).click()
    if profile:
        page.locator("#profile-list").get_by_text(profile, exact=True).click()


def hold_enter(page, repeats):
    for _ in range(1 + repeats):
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")


def test_the_fields_the_text_and_the_file_are_one_document(browser, tmp_path):
    def save(expected_ma):
        press(page, "Save")
        expect(page.locator("#verdict")).to_contain_text("Saved")
        assert text.input_value() == path.read_text()
        assert int(field.input_value()) == load_profile(path)["channel"][0]["max_ma"] == expected_ma

    def type_over(old, new):
        text.fill(text.input_value().replace(f"max_ma = {old}", f"max_ma = {new}", 1))

    with served(tmp_path) as server:
        add_profile(server.desk, "cycling")
        path = server.desk.folder.profile_path("P07", "cycling")
        with opened(browser, server) as page:
            field, text = page.get_by_label("Greatest current").first, page.locator("#profile-text")
            pick(page, "P07", "cycling")
            page.get_by_text("The whole profile, as text").click()
            with late_replies(page):
                field.fill("40")
                text.press("Control+End")
                page.keyboard.type("# a")
            page.wait_for_function(
                "text => text.value.includes('max_ma = 40')", arg=text.element_handle()
            )
            page.keyboard.type(" comment")
            save(40)
            assert path.read_text().endswith("\n# a comment")

            with late_replies(page):
                type_over(40, 50)
                expect(field).to_be_disabled()
            field.focus()
            save(50)

            with late_replies(page):  # of two edits to one value, the later holds
                field.fill("90")
                text.focus()
                type_over(50, 30)
                press(page, "Save")
            save(30)

            text.fill(text.input_value().replace("quadriceps_right", "quadriceps_left"))
            save(30)
            expect(page.locator("#cautions")).to_contain_text("named on channels 1 and 2")


def test_nothing_of_one_person_is_shown_under_anothers_name(browser, tmp_path):
    with served(tmp_path) as server:
        desk = server.desk
        add_profile(desk, "cycling")
        desk.add_profile(desk.add_participant("P10"), "emg")
        with opened(browser, server) as page:
            pick(page, "P07", "cycling")
            press(page, "Go to the visit")
            press(page, "Begin the visit")
            page.get_by_label("Note").fill("red skin")
            wait_for_state(page, "Ready")
            press(page, "Finish the visit")
            wait_for_state(page, "No visit")
            press(page, "History")
            expect(page.locator("#visit-table")).to_contain_text("red skin")

            with late_replies(page):
                press(page, "History")
                press(page, "Settings")
                pick(page, "P10")
                expect(page.locator("#profile-list b")).to_have_text(["emg"])
                press(page, "History")
                assert "red skin" not in page.locator("#history").inner_text()
            expect(page.locator("#no-visits")).to_have_text("There are none yet.")
            expect(page.locator("#visit-table")).to_be_empty()

            path = desk.folder.profile_path("P10", "emg")
            path.rename(path.with_suffix(".away"))
            with late_replies(page):
                pick(page, "P10", "emg")
            expect(page.locator("#verdict")).to_contain_text("emg is not in the folder")
            expect(page.locator("#draft")).to_be_hidden()
            expect(page.locator("#save")).to_be_disabled()

            path.with_suffix(".away").rename(path)
            desk.begin(None, "P10", "emg")
            expect(page.get_by_label("Note")).to_be_visible()
            expect(page.get_by_label("Note")).to_have_value("")


def test_a_slow_double_click_answers_once_and_a_held_key_only_lowers(browser, tmp_path):
    with served(tmp_path) as server, opened(browser, server, pausing=True) as page:
        desk = server.desk
        add_profile(desk, "cycling-cruise")
        desk.begin(None, "P07", "cycling-cruise")
        wait_for_state(page, "Ready")
        visit = desk.visit
        server.boards.device.set_intensity(100)
        page.get_by_label("Lower the intensity").focus()
        hold_enter(page, 17)
        page.get_by_label("Raise the intensity").focus()
        hold_enter(page, 5)
        page.get_by_label("Lower the target").focus()
        hold_enter(page, 6)
        until(lambda: visit.changes.confirmed.get("target_rpm") == 40)
        until(lambda: visit.status.intensity_percent == 15)

        press(page, "Check leads")
        ready = page.get_by_role("button", name="Ready", exact=True)
        expect(ready).to_be_enabled()
        first = visit.guide.prompt["number"]
        ready.click()
        page.evaluate("document.getElementById('during').dataset.pauseMs = 1e9")  # for a slow test
        expect(page.locator("#guide")).to_have_attribute("data-number", str(first + 1))
        ready.click(force=True)
        page.evaluate("document.getElementById('during').dataset.pauseMs = 0")
        expect(ready).to_be_enabled()
        page.mouse.down(click_count=2)
        page.mouse.up(click_count=2)
        server.boards.pulses_during(0.3)
        assert visit.guide.prompt["number"] == first + 1
