"""How each check's value is distributed over the cases, and which came nearest to failing."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench.campaign.campaign import Campaign, warnings_of
from bench.campaign.ledger import CaseResult
from bench.campaign.wording import spelt_form, spelt_value
from bench.files import write_table
from bench.record import CheckResult
from bench.report import write_page

_MOST_BINS = 30


class Sample(NamedTuple):
    case: CaseResult
    check: CheckResult

    @property
    def margin(self) -> float:
        """To the nearer limit, and negative beyond it."""
        check = self.check
        if check.value is None:
            return -inf
        return min(
            inf if check.min is None else check.value - check.min,
            inf if check.max is None else check.max - check.value,
        )


class Bar(NamedTuple):
    low: float
    high: float
    cases: int
    failed: int


@dataclass(frozen=True)
class Distribution:
    label: str
    samples: list[Sample]
    """The worst first."""

    @cached_property
    def values(self) -> list[float]:
        return [s.check.value for s in self.samples if s.check.value is not None]

    @property
    def failures(self) -> int:
        return sum(not sample.check.passed for sample in self.samples)

    def percentile(self, percent: float) -> str:
        value = float(np.percentile(self.values, percent)) if self.values else None
        return replace(self.samples[0].check, value=value).spelt_value

    def bars(self) -> list[Bar]:
        """None if the values are all the same, but for rounding."""
        if not self.values or np.ptp(self.values) <= 1e-9 * np.abs(self.values).max():
            return []
        bins = min(_MOST_BINS, 2 + round(2 * len(self.values) ** 0.5))
        counts, edges = np.histogram(self.values, bins)
        missed = [c.value for _, c in self.samples if c.value is not None and not c.passed]
        failed = np.histogram(missed, edges)[0]
        return list(map(Bar, edges[:-1], edges[1:], counts.tolist(), failed.tolist()))


@dataclass(frozen=True)
class CampaignSummary:
    campaign: Campaign
    results: list[CaseResult]
    folder: Path

    @property
    def page(self) -> Path:
        return self.folder / "summary.html"

    @property
    def verdicts(self) -> Counter[str]:
        return Counter(result.verdict for result in self.results)

    @property
    def not_passed(self) -> list[CaseResult]:
        return [result for result in self.results if result.verdict != "pass"]

    @cached_property
    def distributions(self) -> list[Distribution]:
        found: dict[str, list[Sample]] = defaultdict(list)
        for result in self.results:
            seen: Counter[str] = Counter()
            for check in result.checks:
                label = f"{check.step}: {check.name}" if check.step else check.name
                seen[label] += 1
                label += f" ({seen[label]})" if seen[label] > 1 else ""
                found[label].append(Sample(result, check))
        return [
            Distribution(label, sorted(samples, key=lambda sample: sample.margin))
            for label, samples in found.items()
        ]

    def write(self) -> None:
        keys = [each.key for each in self.campaign.settings.vary]
        headers, columns = [], []
        for each in self.distributions:
            unit = each.samples[0].check.spelt_unit
            headers.append(f"{each.label} [{unit}]" if unit else each.label)
            columns.append({case.number: check.value for case, check in each.samples})
        rows = (
            [
                *(result.number, result.seed, result.verdict, result.cause),
                *result.values.values(),
                *(column.get(result.number) for column in columns),
            ]
            for result in self.results
        )
        header = ["case", "seed", "verdict", "cause", *keys, *headers]
        write_table(self.folder / "cases.csv", header, rows)
        write_page(
            self.page,
            "campaign.html",
            summary=self,
            keys=_shortened(keys),
            warnings=warnings_of(self.campaign),
            spelt_form=spelt_form,
            spelt_value=spelt_value,
        )


def _shortened(keys: list[str]) -> dict[str, str]:
    """Each key, and the shortest ending that tells it from the others."""
    short = {}
    for key in keys:
        parts, others = key.split("."), [other for other in keys if other != key]
        endings = (".".join(parts[start:]) for start in reversed(range(len(parts))))
        short[key] = next((e for e in endings if not any(o.endswith(f".{e}") for o in others)), key)
    return short
