"""Drives headless Chromium: `browse.py link URL` buys through a buy link, and `browse.py report FILE` reads a report."""

import json
import shutil
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from playwright.sync_api import sync_playwright


def buy(page, url):
    link = f"{url}/content?QMERCHANTNAME=Sounds&QSHORTCODE=4242&QCAMPAIGNID=7001&QDESC=%3Cb%3EBells"
    page.goto(f"{link}&QVPID=ringtone1&QSMSAUTH=true")
    page.get_by_label("Your mobile number").fill("2065550142")
    page.get_by_role("button").click()
    page.get_by_text("Enter your PIN").wait_for()
    pin = json.load(build_opener(ProxyHandler({})).open(f"{url}/control/pin", b"subscriber=2065550142"))["pin"]
    page.get_by_label("The PIN").fill(pin)
    page.get_by_role("button").click()
    print(page.inner_text("dl").split())
    page.get_by_role("button", name="Confirm").click()
    print(page.inner_text("pre"))

    page.context.clear_cookies()
    page.goto(f"{link}&QVPID=ringtone1")
    page.get_by_label("Your mobile number").fill("2065550142")
    page.get_by_role("button", name="Sign in").click()
    print(page.inner_text("pre"))


def read_report(page, file):
    page.on("dialog", lambda dialog: (print("a script ran"), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("file:") or print("it fetched", request.url))
    page.goto(Path(file).resolve().as_uri())
    print(page.inner_text("h1"))
    page.set_viewport_size({"width": 375, "height": 667})
    first = page.locator(".defects li").first.bounding_box()
    print("on a phone's first screen:", first["y"] + first["height"] < 667)
    print("scrolls sideways:", page.evaluate("document.documentElement.scrollWidth > innerWidth"))
    print(page.locator(".grid .fail").count(), "failing cell,", page.locator("script").count(), "script")
    print("markup is text:", "<img src=x onerror=alert(1)>" in page.inner_text("article"))
    page.get_by_label("Filter by verdict").select_option("fail")
    print(page.inner_text("#shown"))
    page.get_by_label("Filter by text").fill("instance")
    print(page.locator("#cases tbody tr:visible").count(), "visible")


with sync_playwright() as playwright:
    quiet = ["--disable-background-networking", "--no-proxy-server"]
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
    {"link": buy, "report": read_report}[sys.argv[1]](browser.new_page(), sys.argv[2])
