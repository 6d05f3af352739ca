"""A nurse's whole visit, in Chromium."""

import re
from datetime import date, timedelta

from playwright.sync_api import expect

from eegscreen.readers import open_recording
from tests.support.daemon import PASSWORD, Daemon
from tests.support.pages import Inspector


def test_the_whole_visit(tmp_path, browser, slowed_file):
    with Daemon(
        tmp_path / "data", "--replay", slowed_file, "--speed", 5, config='clinic = "Test clinic"'
    ) as box:
        look = Inspector(browser, box.url)
        page = look.page
        look("status")
        page.click("text=Log in >> visible=true >> nth=-1")
        look("login")
        page.fill("#name", "admin")
        page.fill("#password", PASSWORD)
        page.click("button.primary")
        page.click("text=Start a screening")
        page.click("text=Add a patient")
        page.click("text=Continue")
        expect(page.locator("#clinic_id-error")).to_be_visible()
        look("patient-errors")
        page.fill("#clinic_id", "A-1043")
        page.fill("#name", '<b>Test</b> "Patient"')
        page.fill("#birth_year", "1938")
        page.fill("#stroke_date", str(date.today() - timedelta(30)))
        page.check("text=Female")
        page.click("text=Continue")
        page.click("text=Continue")
        expect(page.locator("text=needs the patient's consent")).to_be_visible()
        page.check("#consent")
        page.check("text=Sedatives")
        page.fill("#moca", "19")
        look("consent")
        page.click("text=Continue")

        expect(page.locator("#contact")).to_have_text("All 19 electrodes are good.", timeout=30_000)
        expect(page.locator("#clinician")).to_be_hidden()
        page.select_option("#protocol", "cog-eeg")
        expect(page.locator("#clinician")).to_be_visible()
        look("fit")
        fit_url = page.url
        page.click("#start")
        expect(page.locator("#left")).to_contain_text(":")
        page.reload()
        expect(page.locator("#left")).to_contain_text(":")
        look("recording")
        expect(page.locator(".outcome h2")).to_contain_text("Refer", timeout=90_000)
        text = page.inner_text("main")
        for words in (
            '<b>Test</b> "Patient"',
            "under three months",
            "sedatives",
            "outside the model's range",
            "MoCA 19",
            "Simulated",
            "Not a diagnosis",
        ):
            assert words in text
        look("result")
        assert look.printed_pages("result", tmp_path) == 1

        page.select_option("#diagnosis", "dementia")
        page.select_option("#cause", "vascular")
        page.click("text=Save")
        expect(page.locator("dl")).to_contain_text("Dementia: Stroke or vascular")
        with page.expect_download() as download:
            page.click("text=Recording as BDF+")
        download.value.save_as(tmp_path / "raw.bdf")
        assert open_recording(tmp_path / "raw.bdf").seconds == 80

        page.goto(fit_url)
        page.click("summary")
        page.set_input_files(
            "#file", {"name": "letter.txt", "mimeType": "text/plain", "buffer": b"Dear Sir"}
        )
        page.click("text=Upload and score")
        expect(page.locator(".message.fault >> visible=true")).to_contain_text(
            "not an EEG recording"
        )
        for _ in range(2):
            page.goto(fit_url)
            page.click("summary")
            page.set_input_files("#file", tmp_path / "raw.bdf")
            page.click("text=Upload and score")
        page.click("text=Patient's visits")
        expect(page.locator(".trend .point")).to_have_count(2)  # the replay is not this patient's
        look("patient")
        for link in ("History", "Admin", "Patients"):
            page.click(f"nav >> text={link}")
            look(link.lower())
        page.fill("#q", "a-10")
        page.press("#q", "Enter")
        page.click("td a >> nth=0")
        page.click("text=Erase the patient")
        look("erase")
        page.fill("#clinic_id", "A-1043")
        page.click("button.danger")
        expect(page.locator("text=No patients yet")).to_be_visible()
        assert look.errors == []

        assert not list((tmp_path / "data/recordings").iterdir())
        for file in (tmp_path / "data").glob("eegscreen.db*"):
            assert not re.search(rb"(?i)A-1043|<b>test", file.read_bytes())
