"""The explorer as its tests drive it."""

import base64
import csv
import json
import zlib

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.support import collective

PATIENCE_MS = 60_000  # Only so that a failure is not a hang.
APPETITE = {"level": 0.99, "loading": 0.1, "capital": 1000}
# Playwright's own waits poll up to half a second apart, which adds up over so many edits.
SETTLED = """(patience) => new Promise((resolve, reject) => {
    const results = document.getElementById("results");
    const check = () => results.ariaBusy === "false" && resolve();
    new MutationObserver(check).observe(results, {attributes: true});
    setTimeout(() => reject(new Error("The results never came.")), patience);
    check();
})"""


def shown(value):
    """Equal to `value` rounded as the page rounds it."""
    return pytest.approx(value, rel=1e-5)


def fragment(portfolio=None, **appetite):
    state = {"portfolio": portfolio or collective(), "appetite": APPETITE | appetite, "methods": ["normal"]}
    return "#state=" + base64.urlsafe_b64encode(zlib.compress(json.dumps(state).encode())).decode().rstrip("=")


class Explorer:
    def __init__(self, page, service):
        self.page, self.service = page, service
        self.origin = str(service.base_url).rstrip("/")

    def open(self, portfolio=None, **appetite):
        self.visit(f"{self.origin}/pricing/{fragment(portfolio, **appetite)}")

    def visit(self, url):
        self.page.goto("about:blank")
        self.page.goto(url)
        self.page.wait_for_selector("#presets button")
        self.settle()

    def settle(self):
        self.page.evaluate(SETTLED, PATIENCE_MS)

    def field(self, pointer):
        return self.page.locator(f'[id="{pointer}"]')

    def error(self, pointer):
        return self.field(f"{pointer}:error")

    def enter(self, values):
        """Fills in fields, by their pointers within the portfolio."""
        for pointer, value in values.items():
            control = self.field(f"/portfolio/{pointer}".replace("/:", ":"))
            (control.select_option if pointer.endswith(("family", "model", ":way")) else control.fill)(str(value))

    def text(self, figure):
        self.settle()
        return self.page.locator(f"#figure-{figure}").inner_text()

    def number(self, figure):
        return float(self.text(figure).replace(",", "").replace("\N{MINUS SIGN}", "-"))

    def chart(self, name):
        return self.page.locator(f"#chart-{name}")

    def drawn(self):
        self.settle()
        charts = self.page.locator("#charts section:has(canvas)").all()
        return {chart.get_attribute("id").removeprefix("chart-") for chart in charts}

    def csv(self, name):
        """A chart's download, as arrays by heading."""
        self.settle()
        with self.page.expect_download() as download:
            self.chart(name).get_by_role("button", name="CSV").click()
        headings, *rows = csv.reader(download.value.path().read_text().splitlines())
        return dict(zip(headings, np.array([[float(cell or "nan") for cell in row] for row in rows]).T, strict=True))

    def copied(self, button):
        self.settle()
        self.page.locator("#toast").evaluate("toast => toast.replaceChildren()")
        button.click()
        expect(self.page.locator("#toast")).to_contain_text("copied")
        return self.page.evaluate("navigator.clipboard.readText()")

    def ask(self, route, **request):
        return self.service.post(f"/v1/{route}", json=request).raise_for_status().json()
