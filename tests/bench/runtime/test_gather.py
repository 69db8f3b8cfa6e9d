import asyncio

import pytest

from bench.runtime.scheduling.gather import gather


async def slow_to_end(log):
    try:
        await asyncio.Future()
    finally:
        log.append("ending")
        for _ in range(5):
            await asyncio.sleep(0)
        log.append("ended")


async def fail():
    raise ValueError("lost")


async def test_exchanges_overlap_and_all_finish():
    barrier, finished = asyncio.Barrier(3), []

    async def meet():
        finished.append(await barrier.wait())

    await gather([meet() for _ in range(3)])
    await gather([])
    assert len(finished) == 3


async def test_a_failure_is_raised_once_the_rest_have_ended():
    log = []
    with pytest.raises(ValueError, match="lost"):
        await gather([slow_to_end(log), fail()])
    assert log == ["ending", "ended"]


async def test_a_second_cancellation_leaves_no_exchange_running():
    log = []
    caller = asyncio.create_task(gather([slow_to_end(log)]))
    for _ in range(2):
        await asyncio.sleep(0)
        await asyncio.sleep(0)
        caller.cancel()
    await asyncio.wait([caller])
    assert caller.cancelled()
    assert log == ["ending", "ended"]
