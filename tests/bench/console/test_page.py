"""The page in Chromium. Each test is a whole visit, since starting a browser is slow."""

import re
from concurrent.futures import ThreadPoolExecutor
from math import cos, radians

import pytest
from playwright.sync_api import expect

from bench.console import Console, Replay
from bench.procedure import RunObserver
from bench.record import Record
from bench.web import asset
from tests.bench.console.flight import HOLD, fly, flying
from tests.browser import page as page

MARKUP = "<img src=x> & <b>bold</b>"

expect.set_options(timeout=20_000)


def test_an_operator_answers_pauses_resumes_and_stops(page, procedure, tmp_path):
    steps = procedure(
        {"name": MARKUP, "do": "prompt", "text": MARKUP, "ask": "confirm"},
        {"name": "supply", "do": "prompt", "text": "Supply voltage?", "ask": "number"},
        HOLD | {"name": "long hold"},
        description=MARKUP,
    )
    state = page.locator("#state")
    with Console() as console, flying(steps, tmp_path / "run", console) as result:
        page.goto(console.url)
        expect(page.locator("#question")).to_have_text(MARKUP)
        expect(page.locator("#devices li").first).to_contain_text("model")
        page.get_by_role("button", name="Yes").click()
        page.get_by_label("Supply voltage?").fill("plenty")
        page.keyboard.press("Enter")
        expect(page.locator("#refusal")).to_contain_text("number")
        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#pause")).to_have_text("Resume")
        page.get_by_label("Supply voltage?").fill("27.5")
        page.keyboard.press("Enter")
        expect(state).to_have_text("Paused")
        page.get_by_role("button", name="Resume").click()
        expect(page.locator(".running")).to_contain_text("long hold")
        page.get_by_role("button", name="Emergency stop").click()
        assert result.result(20).cause == "emergency stop (console)"
    expect(state).to_have_text("Aborted")
    expect(page.locator("#banner")).to_have_text(
        "The run has ended: emergency stop (console) At the end: " + result.result().final_state
    )
    expect(page.locator("#stop")).to_be_disabled()
    assert page.locator("img, #steps b, #events b").count() == 0
    assert any("27.5" in event.message for event in Record(tmp_path / "run").events())


def test_a_replay_plays_seeks_and_says_when_it_is_gone(page, procedure, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        pool.submit(
            fly, procedure(HOLD | {"duration_s": 4}), tmp_path / "run", RunObserver()
        ).result()
    state = page.locator("#state")
    with Replay(Record(tmp_path / "run")) as replay:
        page.goto(replay.url)
        page.get_by_label("Speed").select_option("64")
        page.get_by_role("button", name="Play").click()
        expect(state).to_have_text("Passed")
        page.get_by_label("Time", exact=True).fill("1.5")
        expect(page.locator("#time")).to_have_text("0:01.5")
        expect(state).to_have_text("Replay")
        expect(page.locator("#stop")).to_be_hidden()
        expect(page.locator("figure").first).to_contain_text(re.compile(r"camera-sun \d"))
    expect(state).to_have_text("No contact")


SHADED_SHARE = """([celestial, half_angle_rad]) => {
  const canvas = Object.assign(document.createElement("canvas"), {width: 812, height: 428});
  const cone = {name: "", celestial, half_angle_rad};
  drawSky(canvas, {body: [1, 0, 0], cones: [cone], track: []});
  const pixels = canvas.getContext("2d").getImageData(0, 0, 812, 406).data;
  const shaded = pixels.filter((red, i) => i % 4 == 0 && pixels[i + 3] > 200 && red > 25);
  return shaded.length / (Math.PI * 400 * 200);
}"""


def test_a_cone_shades_its_share_of_the_sphere_across_seam_and_pole(page):
    colours = ":root {--bg: black; --line: black; --dim: black; --fail: red}"
    page.set_content(f"<style>{colours}</style><script>{asset('sky.js')}</script><body>")
    for axis, degrees in [([1, 0, 0], 30), ([-1, 0, 0], 40), ([0, 0, 1], 60), ([0, 3, -4], 120)]:
        share = page.evaluate(SHADED_SHARE, [axis, radians(degrees)])
        assert share == pytest.approx((1 - cos(radians(degrees))) / 2, abs=0.005)
