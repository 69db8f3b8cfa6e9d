"""Serving several devices on the wire at once."""

import asyncio
from collections.abc import Coroutine, Sequence
from contextlib import suppress

_Exchange = Coroutine[None, None, None]


async def gather(exchanges: Sequence[_Exchange]) -> None:
    """Return when all have. The first to fail cancels the rest, and its error is raised.

    A TaskGroup would cost a callback for each task, and one more turn of the loop.
    """
    if not exchanges:
        return
    loop = asyncio.get_running_loop()
    ended: asyncio.Future[BaseException | None] = loop.create_future()
    left = len(exchanges)

    async def run_one(exchange: _Exchange) -> None:
        nonlocal left
        failure = None
        try:
            await exchange
        except GeneratorExit:
            raise
        except BaseException as error:
            failure = error
        left -= 1
        if (failure is not None or not left) and not ended.done():
            ended.set_result(failure)

    tasks = [loop.create_task(run_one(exchange)) for exchange in exchanges]
    try:
        if (failure := await ended) is not None:
            raise failure
    finally:
        if left:
            await _cancel(tasks)
            for exchange in exchanges:
                exchange.close()  # One that never began would warn of it.


async def _cancel(tasks: Sequence["asyncio.Task[None]"]) -> None:
    """Outlasts a further cancellation: no exchange may still be running during the safe stop."""
    for task in tasks:
        task.cancel()
    while not all(task.done() for task in tasks):
        with suppress(asyncio.CancelledError):
            await asyncio.wait(tasks)
