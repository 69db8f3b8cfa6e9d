"""Where the run meets its operator: prompts and pauses. Use it on the loop's thread."""

import asyncio
from collections.abc import Callable, Mapping
from itertools import count
from math import isfinite
from typing import Literal, NamedTuple

from bench.errors import StepFailedError

PromptKind = Literal["confirm", "number", "text"]
Answer = bool | float | str

_MAX_ANSWER = 500


class Prompt(NamedTuple):
    id: int
    text: str
    kind: PromptKind
    unit: str = ""


def parse_answer(kind: PromptKind, text: str) -> Answer:
    """Raises ValueError with a message for the operator."""
    text = text.strip()
    if kind == "confirm":
        if text.lower() not in ("yes", "y", "no", "n"):
            raise ValueError("Answer yes or no.")
        return text.lower() in ("yes", "y")
    if kind == "text":
        if not 0 < len(text) <= _MAX_ANSWER or not text.isprintable():
            raise ValueError(f"Give one line of at most {_MAX_ANSWER} characters.")
        return text
    try:
        if isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise ValueError("Give a number, with a decimal point and no unit.")


class OperatorInterface:
    def __init__(self, report: Callable[[str, str], None], answers: Mapping[str, str]) -> None:
        """`answers` are given beforehand, by the name of the step that will ask."""
        self.prompt: Prompt | None = None
        self.is_attended = False
        self.last_answer: Answer = False
        self._report = report
        self._answers = answers
        self._ids = count(1)
        self._answered: asyncio.Future[Answer] | None = None
        self._going = asyncio.Event()
        self._going.set()

    @property
    def is_paused(self) -> bool:
        return not self._going.is_set()

    def withdraw(self) -> None:
        """Answer an open question with no, as a stop does."""
        if self.prompt and self.prompt.kind == "confirm":
            self.answer(self.prompt.id, "no")

    def attend(self) -> None:
        self.is_attended = True

    def pause(self) -> None:
        """It takes hold when the present step ends, and the bench holds meanwhile."""
        if not self.is_paused:
            self._going.clear()
            self._report("pause", "the run will wait before its next step")

    def resume(self) -> None:
        if self.is_paused:
            self._going.set()
            self._report("resume", "the run goes on")

    async def until_resumed(self) -> None:
        await self._going.wait()

    def can_ask(self, name: str) -> bool:
        """Whether a question of this name would be answered."""
        return self.is_attended or name in self._answers

    async def ask(self, name: str, text: str, kind: PromptKind, unit: str = "") -> Answer:
        """Raises StepFailedError at once if there is neither an answer given nor anyone to ask."""
        if (given := self._answers.get(name)) is not None:
            self._report("answer", f"{text} {given} (given beforehand)")
            self.last_answer = parse_answer(kind, given)
            return self.last_answer
        if not self.is_attended:
            raise StepFailedError(f'no one is there to answer. Pass --answer "{name}=..."')
        self._answered = asyncio.get_running_loop().create_future()
        self.prompt = Prompt(next(self._ids), text, kind, unit)
        try:
            self._report("prompt", text)
            self.last_answer = await self._answered
            return self.last_answer
        finally:
            self.prompt = None

    def answer(self, prompt_id: int, text: str) -> None:
        """Raises ValueError with a message for the operator."""
        prompt, answered = self.prompt, self._answered
        if prompt is None or prompt.id != prompt_id or answered is None or answered.done():
            raise ValueError("That question is no longer open.")
        answered.set_result(parse_answer(prompt.kind, text))
        self.prompt = None
        self._report("answer", f"{prompt.text} {text.strip()}")
