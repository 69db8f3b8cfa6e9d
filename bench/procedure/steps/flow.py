"""Steps that move nothing: waiting, and asking the operator."""

from collections.abc import Iterator
from typing import ClassVar, Literal

from bench.errors import StepFailedError
from bench.files import Name, Positive, Problem, within
from bench.procedure.checks import Condition
from bench.procedure.measurement import Measurement
from bench.procedure.steps.moves import Move
from bench.procedure.steps.step import Step
from bench.profile import Profile
from bench.record import Channel
from bench.runtime import Bench, PromptKind


class WaitStep(Step):
    """Whatever the bench was doing goes on. With a condition, `timeout_s` is a failure."""

    do: Literal["wait"] = "wait"
    until: Condition | None = None
    timeout_s: Positive | None = None
    duration_s: Positive | None = None

    def model_post_init(self, context: object) -> None:
        self.one_form({"until", "timeout_s"}, {"duration_s"})

    def moves(self, profile: Profile) -> list[Move]:
        return []

    def channel_problems(self, channels: list[Channel]) -> Iterator[Problem]:
        yield from super().channel_problems(channels)
        if self.until:
            yield from within(("until",), self.until.problems(channels))

    async def run(self, bench: Bench) -> None:
        if self.until is None or self.timeout_s is None:
            await bench.wait(self.duration_s or 0.0)
            return
        condition, channel = Measurement(self.until, bench.loop.channels, None), self.until.channel
        condition.open(bench.time_s)
        with bench.loop.listening(condition.add_row):
            await bench.until(
                lambda: condition.result().passed,
                self.timeout_s,
                lambda: f"{channel} is {condition.result().spelt_value}",
            )


class PromptStep(Step):
    channels: ClassVar = (Channel("answer"),)

    do: Literal["prompt"] = "prompt"
    text: Name
    ask: PromptKind = "confirm"
    unit: Name | None = None

    def moves(self, profile: Profile) -> list[Move]:
        return []

    async def run(self, bench: Bench) -> None:
        answer = await bench.loop.alongside(
            bench.desk.ask(self.name, self.text, self.ask, self.unit or "")
        )
        if answer is False:
            raise StepFailedError("the operator said no")
        if isinstance(answer, float) and bench.loop.is_running:
            await bench.record_values(answer=answer)
