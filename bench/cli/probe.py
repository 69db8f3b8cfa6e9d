"""`slewbench probe`."""

import asyncio
import shlex
from statistics import median

from rich.text import Text

from bench.cli.terminal import console, errors, new_table
from bench.profile import load_profile_files
from bench.runtime import probe

_STYLES = {"found": "green", "absent": "yellow", "error": "bold red"}


def probe_command(bench: str) -> int:
    profile, document, _ = load_profile_files(bench)
    if profile.mqtt:
        document.reject(profile.mqtt.host_problems())
    found = asyncio.run(probe(profile))
    table = new_table("Device", "Driver", "Status", "Median", "Worst", "Detail")
    for name, probed in found.items():
        times = [
            f"{1e3 * pick(probed.times_s):.1f} ms" if probed.times_s else ""
            for pick in (median, max)
        ]
        status = Text(probed.status, _STYLES[probed.status])
        table.add_row(name, profile.devices[name].driver.type, status, *times, probed.detail)
    console.print(table, soft_wrap=False)
    for name, probed in found.items():
        if probed.reading:
            console.print(f"{name}: {probed.reading}")
    for name, probed in found.items():
        if probed.is_speeding_up:
            remedy = f"Stop it with `slewbench stop --bench {shlex.quote(bench)}`."
            errors.print(f"warning: {name} is speeding up. {remedy}", style="bold red")
    return 0 if all(probed.status == "found" for probed in found.values()) else 3
