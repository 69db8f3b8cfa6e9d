"""Deadlines on the real clock, with every device on the wire."""

import asyncio
import json
import shutil
import subprocess
import sys
from collections import defaultdict
from contextlib import contextmanager, nullcontext

import numpy as np

from bench.record import Record, Scheduling
from bench.runtime.scheduling.clock import Pacer, RealClock
from bench.runtime.scheduling.host import scheduled, undisturbed
from bench.runtime.scheduling.precise_timer import precise_timer
from tests.benchmarks.command import holding

ROUND_S = 8
PRIORITY = ("--priority", "50")
# A rate, how many rounds, and options. The empty loop is given the same priority.
CASES = (
    (500, 2, ()),
    (100, 1, PRIORITY),
    (200, 1, PRIORITY),
    (500, 3, PRIORITY),
    (1000, 1, PRIORITY),
    (500, 2, (*PRIORITY, "--console")),
)


async def empty_loop(rate_hz, priority):
    lateness = []
    with scheduled(Scheduling(priority)), undisturbed(), precise_timer(RealClock()) as clock:
        pacer = Pacer(clock, rate_hz)
        while await pacer.wait() < ROUND_S:
            lateness.append(pacer.lateness_s)
    return pacer.missed, lateness


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    from tests.browser import _OFFLINE

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=_OFFLINE
        )
        yield chromium.new_page()
        chromium.close()


def flown(folder, rate_hz, options):
    out = folder / f"run-{len(list(folder.glob('run-*')))}"
    command = [sys.executable, "-u", "-m", "bench.cli", "run", holding(folder, ROUND_S)]
    command += ["--backend", "emulator", "--clock", "real", "--rate", str(rate_hz), "--out", out]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
    with (
        browser() if "--console" in options else nullcontext() as page,
        subprocess.Popen([*command, *options], **pipes) as run,
    ):
        if page:
            page.goto(run.stdout.readline().split()[-1])
        said = run.communicate()[0]
    assert run.returncode == 0, said
    missed = json.loads((out / "result.json").read_text())["loop"]["missed"]
    return missed, [tick["lateness_s"] for tick in Record(out).ticks()]


def spelt(rounds):
    missed = sum(missed for missed, _ in rounds)
    lateness = np.concatenate([lateness for _, lateness in rounds])
    return f"{missed / (missed + len(lateness)):.2%}, {1e3 * np.percentile(lateness, 99):.2f} ms"


def against_an_empty_loop(folder):
    print("Missed deadlines, and the 99th percentile of lateness\n")
    print("| Hz | Options | Empty loop | The bench |\n|---|---|---|---|")
    for rate_hz, rounds, options in CASES:
        seen, priority = defaultdict(list), 50 if "--priority" in options else None
        for _ in range(rounds):  # In turn, so that both meet the same moods of the host.
            seen["empty"].append(asyncio.run(empty_loop(rate_hz, priority)))
            seen["bench"].append(flown(folder, rate_hz, options))
        cells = rate_hz, " ".join(options), spelt(seen["empty"]), spelt(seen["bench"])
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
