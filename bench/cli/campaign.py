"""`slewbench campaign`."""

from pathlib import Path

from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from bench.campaign import CampaignSummary, load_campaign, run_campaign
from bench.campaign.wording import spelt_value
from bench.cli.run import run_command
from bench.cli.terminal import console, errors, finish_printing, new_table
from bench.errors import BenchAbortedError
from bench.procedure import OptionKeys
from bench.report import printable

_CAUSES_SHOWN = 5


def campaign_command(file: str, out: Path | None, workers: int | None, address: str | None) -> int:
    campaign = load_campaign(file)
    finish_printing()  # Its warnings come before the rest.
    out = out or Path("campaigns", campaign.file.name)
    columns = *Progress.get_default_columns(), MofNCompleteColumn()
    try:
        with Progress(*columns, console=errors) as bar:
            task = bar.add_task("Cases", total=len(campaign))
            summary = run_campaign(
                campaign,
                out,
                workers=workers,
                scheduler=address,
                progress=lambda done: bar.update(task, completed=done),
            )
    except KeyboardInterrupt:
        raise BenchAbortedError(
            "Interrupted. The finished cases are kept. Give the same command again to go on."
        ) from None
    console.print(_check_table(summary), soft_wrap=False)
    for result in [result for result in summary.not_passed if result.cause][:_CAUSES_SHOWN]:
        console.print(printable(f"Case {result.number}: {result.verdict}: {result.cause}"))
    tally = ", ".join(f"{count:,} {verdict}" for verdict, count in summary.verdicts.most_common())
    console.print(tally, style="bold red" if summary.not_passed else "bold green")
    console.print(printable(f"Summary: {summary.page}"))
    console.print(printable(f"One case in full: {campaign.case_command}"))
    return 1 if summary.not_passed else 0


def case_command(file: str, number: int, out: Path | None) -> int:
    campaign = load_campaign(file)
    finish_printing()  # Its warnings come before the rest.
    case = campaign.case(number)
    for key, value in case.values.items():
        console.print(printable(f"{key} = {spelt_value(value, 6)}"))
    options = OptionKeys(
        backend="model", seed=case.seed, out=out, answers=campaign.settings.answers
    )
    return run_command(campaign.plan(case), options, None, None)


def _check_table(summary: CampaignSummary) -> Table:
    table = new_table("Check", "Failed", "Median", "Worst", "Limits", "Worst case")
    for each in summary.distributions:
        case, check = each.samples[0]
        table.add_row(
            printable(each.label),
            f"{each.failures:,}",
            each.percentile(50),
            check.spelt_value,
            check.spelt_limits,
            str(case.number),
            style="red" if each.failures else "",
        )
    return table
