import os
import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


@pytest.fixture
def opened(browser, tmp_path):
    """Open a page's text. The test fails if the page has an error, or asks for anything."""
    page, file, problems = browser.new_page(offline=True), tmp_path / "page.html", []
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "request",
        lambda request: request.url.partition("#")[0] == file.as_uri() or problems.append(request.url),
    )

    def opened(html):
        file.write_text(html, "utf-8")
        page.goto(file.as_uri())
        return page

    yield opened
    page.close()
    assert problems == []
