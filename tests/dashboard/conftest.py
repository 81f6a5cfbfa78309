import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from sgdlm.research.simulate import simulated_prices
from tests.support.backends import skip_for
from tests.support.dashboard import MARKUP
from tests.support.remote import Remote

# Generous, since a first run compiles the kernels.
PATIENCE_MS = 90_000
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
# Each window would load the address bar's own pages, which takes longer than ours. This list
# replaces Playwright's, of which those that keep the browser steady and offline are repeated.
UNWANTED = """WebUIOmniboxPopup WebUIOmniboxAimPopup SpareRendererForSitePerProcess AimEnabled
    AvoidUnnecessaryBeforeUnloadCheckSync DestroyProfileOnBrowserClose HttpsUpgrades LensOverlay
    HttpsFirstBalancedModeAutoEnable MediaRouter PaintHolding OptimizationHints PreconnectToSearch
    NetworkTimeServiceQuerying"""
ARGUMENTS = [*QUIET, f"--disable-features={','.join(UNWANTED.split())}"]


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session, since Playwright keeps an event loop running in this thread."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    skip_for(not path and "needs chromium on PATH (apt-get install chromium)")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=ARGUMENTS)


@pytest.fixture
def errors():
    """What the page logged as errors. A test that provokes some takes them out."""
    return []


@pytest.fixture
def page(browser, errors):
    """A page that must log no error and ask nothing of another host."""
    # West of Greenwich, a date that was read as UTC would show as the day before.
    with browser.new_context(timezone_id="America/Los_Angeles") as context:
        context.set_default_timeout(PATIENCE_MS)
        page, urls = context.new_page(), []
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("request", lambda request: urls.append(request.url))
        yield page
        assert errors == []
        assert [url for url in urls if not url.startswith(("http://127.0.0.1:", "data:"))] == []


@pytest.fixture(scope="session")
def site(serving):
    return serving("sqlite")


@pytest.fixture(scope="session")
def closes():
    prices = simulated_prices(6, 160, 3)
    return prices.set_axis(["INDEX", "ALFA", "BRK/B", "CHAR", "DELT", MARKUP], axis=1)


@pytest.fixture(scope="session")
def shown(site, closes):
    """A loaded model, for tests that only look."""
    model = Remote(site.http, closes.columns, benchmark="INDEX")
    model.load(closes)
    return model
