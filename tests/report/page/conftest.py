import os

import pytest

from tests.report.page import chromium


# Not for the whole session: Playwright holds an event loop, which would be in Dask's way.
@pytest.fixture(scope="package")
def browser():
    if reason := chromium.missing():
        (pytest.fail if os.environ.get("DPSEG_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)
    with chromium.started() as started:
        yield started


@pytest.fixture(scope="package")
def tab(browser):
    """One for all the tests, since a new tab costs more than most of them do."""
    return browser.new_page(has_touch=True)


@pytest.fixture
def visit(tab):
    """Open a file. The test fails if the page has an error, shows a dialog or uses the network."""
    troubles = []
    listeners = {
        "pageerror": troubles.append,
        "dialog": lambda dialog: (troubles.append(dialog.message), dialog.dismiss()),
        "console": lambda message: message.type == "error" and troubles.append(message.text),
        "request": lambda request: (
            request.url.startswith(("file:", "data:", "blob:")) or troubles.append(request.url)
        ),
    }

    def open_file(path, width=1200, scheme="light"):
        tab.goto("about:blank")
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(color_scheme=scheme)
        tab.goto(path.absolute().as_uri())
        tab.wait_for_selector("main")
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_file
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not troubles
