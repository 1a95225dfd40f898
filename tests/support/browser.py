"""Headless Chromium, and `harm ui` on a free port of the loopback."""

import json
import os
import shutil
import subprocess
import urllib.request
from contextlib import contextmanager, suppress

import psutil
import pytest
from playwright.sync_api import sync_playwright

from tests.support.forking import drawing_less
from tests.support.homes import HARM, free_port, wait_for

_OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
PHONE, LAPTOP = {"width": 375, "height": 700}, {"width": 1366, "height": 768}


def is_too_wide(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


@contextmanager
def browser_page(allowed):
    """A page that reaches only the loopback, and a list of its errors and its requests outside `allowed`."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE)
        page, trouble = browser.new_page(viewport={"width": 1500, "height": 1000}), []
        page.set_default_timeout(120_000)
        page.on("request", lambda request: request.url.startswith(allowed) or trouble.append(request.url))
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        yield page, trouble
        browser.close()


def graphql(address, query, **variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{address}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
        return json.load(response)["data"]


def kill_tree(process):
    with suppress(psutil.NoSuchProcess):
        for member in [*psutil.Process(process.pid).children(recursive=True), process]:
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


@contextmanager
def running_ui(home, command=HARM, env=os.environ, **options):
    port = free_port()
    address = f"http://127.0.0.1:{port}"

    def has_assets():
        with suppress(OSError):
            return len(graphql(address, "{assetNodes {id}}")["assetNodes"]) > 10

    with (home.parent / "ui.log").open("w") as log:
        server = subprocess.Popen(
            [*command, "ui", "--home", home, "--port", str(port)],
            stdout=log,
            stderr=log,
            env=drawing_less(env),
            **options,
        )
    try:
        wait_for(has_assets, pause=1)
        yield address
    finally:
        kill_tree(server)
