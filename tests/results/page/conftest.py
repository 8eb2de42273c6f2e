"""The HTML page is tested in headless Chromium, on a wide screen and on a phone."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
DESK = {"viewport": {"width": 1280, "height": 1200}}
PHONE = {"viewport": {"width": 390, "height": 720}, "has_touch": True, "is_mobile": True}


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is neither on PATH nor named by $CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """No page may fail, or ask for anything but its own file."""
    pages, troubles = [], []
    expect.set_options(timeout=30_000)

    def open_front(front, on_phone=False):
        page = browser.new_page(offline=True, **(PHONE if on_phone else DESK))
        pages.append(page)
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("request", lambda sent: sent.url[:5] in ("file:", "data:", "blob:") or troubles.append(sent))
        front.save(tmp_path / "front.html")
        page.goto((tmp_path / "front.html").as_uri())
        if len(front):
            expect(page.locator("#summary")).to_have_text("Choose a point to see its plan.")
        return page

    yield open_front
    for page in pages:
        page.close()
    assert troubles == []
