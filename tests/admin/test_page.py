"""These tests drive the status page in headless Chromium."""

import json

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.chats import chat
from tests.support.programs import require
from tests.support.stand_ins import Fault

pytestmark = pytest.mark.system
expect.set_options(timeout=60_000)

MARKUP = "<img src=x onerror=alert(1)></script><i>"


@pytest.fixture(scope="module")
def browser():
    stay_on_loopback = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
    path = require("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=stay_on_loopback)


@pytest.fixture
def page(browser, serve):
    """Yield the page, and fail the test if it throws, violates its CSP or contacts another server."""
    page, errors, own = browser.new_page(), [], f"http://{serve.admin}/"
    page.on("pageerror", errors.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and errors.append(message))
    page.on("request", lambda request: request.url.startswith(own) or errors.append(request))
    page.goto(own)
    yield page
    page.close()
    assert errors == []


def test_it_follows_a_call_from_its_source_to_its_payloads(page, serve, local):
    expect(page.locator("#sources")).to_contain_text("No spans yet")
    expect(page.locator("#setup")).to_contain_text(f"OTEL_EXPORTER_OTLP_ENDPOINT=http://{serve.http}")
    serve.post(chat("shop")).raise_for_status()
    serve.post(chat("quiet-shop", question=None)).raise_for_status()

    expect(page.locator("#sources .node strong")).to_have_text(["quiet-shop", "shop"])
    expect(page.locator("#setup")).to_be_hidden()
    expect(page.locator(".figures b")).to_have_text(["2", "0", "2"])
    expect(page.locator("#targets .amount b")).to_have_text("8")
    expect(page.locator("#hints")).to_contain_text("quiet-shop sends calls without their messages")
    expect(page.locator("#throughput .curve")).to_have_count(2)

    page.locator("summary").last.click()
    expect(page.locator("figure")).to_have_count(2)
    shown = list(map(json.loads, page.locator("figure pre").all_text_contents()))
    assert shown == [e for e in local.stored if e["agent_id"] == "shop" and e["name"].startswith("llm.")]


def test_an_outage_shows_with_its_error_and_so_does_the_end_of_serve(page, serve, local):
    expect(page.locator("#health")).to_have_text("healthy")
    local.fault = Fault(503)
    serve.post(chat()).raise_for_status()
    expect(page.locator("#health")).to_have_text("cylestio-local failing")
    expect(page.locator(".error.current")).to_contain_text("503")
    expect(page.locator("#backlog .legend.events b")).to_have_text("4")

    local.fault = None
    expect(page.locator("#health")).to_have_text("healthy")
    expect(page.locator(".error:not(.current)")).to_contain_text("503")
    serve.kill()
    expect(page.locator("#health")).to_have_text("not answering")


def test_span_text_stays_text_and_fits_a_phone(page, serve):
    page.set_viewport_size({"width": 390, "height": 800})
    labels = dict.fromkeys(("session__id", "gen_ai__request__model", "error__type"), MARKUP)
    serve.post(chat(MARKUP * 9, question=None)).raise_for_status()
    serve.post(chat(MARKUP, question=MARKUP, **labels)).raise_for_status()
    expect(page.locator("summary")).to_have_count(2)
    page.locator("summary").first.click()
    for part in ("#sources", "#hints", "summary", "figure"):
        expect(page.locator(part).first).to_contain_text(MARKUP)
    assert page.locator("img, i").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
