"""The `bench` fixture. This module loads with every pytest run, so the bench itself loads late."""

import inspect
import re
import shutil
from collections.abc import AsyncIterator, Generator
from typing import TYPE_CHECKING, Any

import pytest
import pytest_asyncio

if TYPE_CHECKING:
    from bench.api import LiveBench

_BENCH = pytest.StashKey["LiveBench"]()
_FAILURE = pytest.StashKey[BaseException]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("slewbench")
    group.addoption("--bench", metavar="PROFILE", help="The bench fixture's profile (smallsat).")
    group.addoption(
        "--bench-backend", choices=["auto", "hardware", "emulator", "model"], default="auto"
    )
    group.addoption("--bench-seed", type=int, default=0, metavar="N")
    group.addoption("--bench-yes", action="store_true", help="Let real hardware move.")
    group.addoption("--bench-keep", action="store_true", help="Keep passing tests' records too.")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "hardware(*devices): skip unless these, or all, are real")
    config.addinivalue_line("markers", "bench(**keys): arguments of open_bench for this test")


@pytest.hookimpl(tryfirst=True)
def pytest_pycollect_makeitem(obj: object) -> None:
    """Spare users of the fixture the asyncio marker."""
    if inspect.iscoroutinefunction(obj) and "bench" in inspect.signature(obj).parameters:
        marks = getattr(obj, "pytestmark", [])
        if not any(mark.name == "asyncio" for mark in marks):
            pytest.mark.asyncio(obj)


@pytest_asyncio.fixture(loop_scope="function")
async def bench(request: pytest.FixtureRequest) -> AsyncIterator["LiveBench"]:
    """A connected bench, made safe after the test. Its record is kept if the test fails."""
    from bench.api import open_bench
    from bench.errors import BenchError

    item, option = request.node, request.config.getoption
    keys: dict[str, Any] = {"profile": option("bench"), "backend": option("bench_backend")}
    keys |= {"seed": option("bench_seed"), "yes": option("bench_yes")}
    keys["name"] = re.sub(r"[^\w.-]+", "_", item.name)[:100]
    for marker in reversed(list(item.iter_markers("bench"))):
        keys |= marker.kwargs
    try:
        async with open_bench(observer=_hardware_gate(item), **keys) as live:
            item.stash[_BENCH] = live
            yield live
            if failure := item.stash.get(_FAILURE, None):
                live.session.failure = AssertionError(f"{type(failure).__name__}: {failure}")
    except BenchError as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None
    result = live.result
    has_failed = _FAILURE in item.stash
    if result.not_confirmed_safe and result.verdict == "aborted":
        pytest.fail(f"NOT CONFIRMED SAFE: {result.not_confirmed_safe}", pytrace=False)
    if result.record_failure and not has_failed:
        pytest.fail(f"the bench aborted: {result.record_failure}", pytrace=False)
    if not has_failed and not option("bench_keep") and "out" not in keys:
        shutil.rmtree(live.session.folder)


def _hardware_gate(item: pytest.Item) -> Any:
    from bench.procedure import RunObserver
    from bench.record import RunHeader
    from bench.runtime import Bench

    class Gate(RunObserver):
        def assembled(self, header: RunHeader, bench: Bench) -> None:
            real = [name for name, choice in header.devices.items() if choice.backend == "hardware"]
            for marker in item.iter_markers("hardware"):
                if missing := [name for name in marker.args or header.devices if name not in real]:
                    pytest.skip(f"needs real hardware: {', '.join(missing)}")

    return Gate()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, None, None]:
    if (live := item.stash.get(_BENCH, None)) is None:
        return (yield)
    from bench.api import CheckFailedError

    session = live.session
    try:
        yield
        verdict, cause, checks = session.score.judge(session.bench.loop, None)
        if failed := [check for check in checks if not check.passed]:
            raise CheckFailedError(failed)
        if verdict == "aborted":
            pytest.fail(f"the bench aborted: {cause}", pytrace=False)
    except (Exception, pytest.fail.Exception) as failure:
        item.stash[_FAILURE] = failure
        item.user_properties.append(("record", str(session.folder)))
        item.add_report_section("call", "slewbench", f"Recorded in {session.folder}")
        raise
    finally:
        backends = (f"{name}={choice.backend}" for name, choice in live.devices.items())
        item.user_properties.append(("backends", " ".join(backends)))
        for check in session.score.checks():
            name = f"{check.requirement}: {check.name}" if check.requirement else check.name
            item.user_properties.append((name, f"{check.spelt_value} ({check.spelt_limits})"))
    return None
