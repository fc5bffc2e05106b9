from tests.report.page.conftest import browser, tab, visit  # noqa: F401
