"""The report in headless Chromium, driven over ChromeDriver's own protocol."""

import base64
import json
import os
import re
import shutil
import subprocess
import urllib.request

import pytest

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--disable-dev-shm-usage", "--window-size=900,900"),
]
SURVEY = """return {
    tables: [...document.querySelectorAll("table")].map(table => table.tBodies[0].rows.length),
    figures: [...document.images].map(image => image.naturalWidth),
    scripts: document.scripts.length,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    text: document.body.innerText,
}"""


class Browser:
    def __init__(self, port, binary, profile):
        self._address = f"http://127.0.0.1:{port}/session"
        self._opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        root = hasattr(os, "geteuid") and os.geteuid() == 0
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * root]
        wishes = {
            "goog:chromeOptions": {"binary": binary, "args": flags},
            "goog:loggingPrefs": {"browser": "ALL", "performance": "ALL"},
        }
        self._address += "/" + self.call("", capabilities={"alwaysMatch": wishes})["sessionId"]

    def call(self, command, method="POST", **body):
        data = json.dumps(body).encode()
        request = urllib.request.Request(self._address + command, data, method=method)
        with self._opener.open(request, timeout=120) as response:
            return json.load(response)["value"]

    def visit(self, path):
        """What the page holds, its console messages, and every address that it asked for."""
        self.call("/url", url="about:blank")
        for log in ("browser", "performance"):
            self.call("/se/log", type=log)
        self.call("/url", url=path.as_uri())
        page = self.call("/execute/sync", script=SURVEY, args=[])
        log = self.call("/se/log", type="performance")
        events = [json.loads(entry["message"])["message"] for entry in log]
        sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
        addresses = {params["request"]["url"] for params in sent}
        outside = {address for address in addresses if not address.startswith("data:")}
        return page, self.call("/se/log", type="browser"), outside


pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    binary = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (binary and driver):
        leave = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        leave("chromium and chromedriver are not both on PATH")
    with subprocess.Popen([driver, "--port=0"], stdout=subprocess.PIPE, text=True) as process:
        try:
            ports = (re.search(r"successfully on port (\d+)", line) for line in process.stdout)
            session = Browser(next(filter(None, ports))[1], binary, tmp_path_factory.mktemp("web"))
            yield session
            session.call("", method="DELETE")
        finally:
            process.terminate()


def test_the_logs_would_show_an_error_and_a_request(browser, tmp_path):
    path = tmp_path / "faulty.html"
    path.write_text('<!DOCTYPE html><img src="absent.png">')
    page, console, requests = browser.visit(path)
    assert page["figures"] == [0]
    assert [entry["level"] for entry in console] == ["SEVERE"]
    assert (tmp_path / "absent.png").as_uri() in requests


@pytest.mark.parametrize(
    ("name", "words"),
    [("pirie_report", "The 100-year level of sea_level"), ("markup_report", "<script>alert(1)")],
)
def test_report_opens_whole_and_alone(browser, request, name, words):
    path = request.getfixturevalue(name)
    page, console, requests = browser.visit(path)
    assert len(page["tables"]) >= 10
    assert all(page["tables"])
    assert len(page["figures"]) >= 7
    assert all(page["figures"])
    assert (page["scripts"], page["overflow"]) == (0, 0)
    assert words in page["text"]
    assert console == []
    assert requests == {path.as_uri()}


def test_report_prints_on_a_few_pages(browser, pirie_report):
    browser.visit(pirie_report)
    document = base64.b64decode(browser.call("/print"))
    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", document)) <= 7
