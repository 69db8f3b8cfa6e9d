"""What the emulators of mapped devices share: settings, an alarm and a watchdog."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Final

from drivers import TimeSource
from drivers.modbus_map import Register, Supervision
from sim_fallback.emulators.modbus import IllegalAddressError

_HOUSEKEEPING: Final = {"bus_voltage": 24.0, "current": 0.5, "temperature": 25.0}


class Part(ABC):
    """A wheel, a gyro or one axis of a gimbal."""

    def __init__(self, supervision: Supervision, commands: Iterable[Register | None]) -> None:
        self.supervision = supervision
        switches = (supervision.enable, supervision.stop, supervision.watchdog)
        heartbeat = supervision.watchdog.heartbeat if supervision.watchdog else None
        registers = (*commands, heartbeat, *(each.register for each in switches if each))
        self._writable = [register for register in registers if register]
        self.memory = {at: 0 for register in self._writable for at in register.span}
        self._alarm = False
        self._fed_at_s = 0.0

    @abstractmethod
    def advance_to(self, time_s: float) -> None: ...

    @abstractmethod
    def outputs(self) -> Sequence[Register]:
        """The registers that report on the model."""

    @abstractmethod
    def measure(self) -> Sequence[float]:
        """Their values. Called only when one is asked for."""

    @abstractmethod
    def obey(self, written: list[Register]) -> None:
        """Act on a write, while running."""

    @abstractmethod
    def cut_drive(self) -> None: ...

    @property
    def alarm(self) -> bool:
        return self._alarm

    def value(self, register: Register) -> float:
        return register.decode([self.memory[at] for at in register.span])

    def registers(self) -> list[Register]:
        reports = (self.supervision.identity, self.supervision.alarm)
        slow = self.supervision.housekeeping.values()
        return [*self._writable, *self.outputs(), *slow, *(r.register for r in reports if r)]

    def catch_up(self, time_s: float) -> None:
        """Run to the time of a request."""
        watchdog, enable = self.supervision.watchdog, self.supervision.enable
        timeout_s = self.value(watchdog.register) if watchdog else 0.0
        if timeout_s > 0.0 and time_s > self._fed_at_s + timeout_s:
            self.advance_to(self._fed_at_s + timeout_s)
            self.cut_drive()
            if enable and enable.off is not None:
                self._store(enable.register, enable.off)
        self.advance_to(time_s)
        if not (timeout_s > 0.0 and watchdog and watchdog.heartbeat):
            self._fed_at_s = time_s

    def words(self, wanted: range, inputs: bool) -> Iterator[tuple[int, int]]:
        if not inputs:
            yield from self.memory.items()
        values: list[tuple[Register, float]] = []
        if any(r.is_input == inputs and set(r.span) & set(wanted) for r in self.outputs()):
            values += zip(self.outputs(), self.measure(), strict=True)
        if identity := self.supervision.identity:
            values.append(identity)
        if alarm := self.supervision.alarm:
            values.append((alarm.register, lowest_bit(alarm.mask) if self.alarm else 0))
        for name, register in self.supervision.housekeeping.items():
            values.append((register, _HOUSEKEEPING.get(name, 0.0)))
        for register, value in values:
            if register.is_input == inputs:
                least, most = register.limits
                yield from enumerate(
                    register.encode(min(max(value, least), most)), register.address
                )

    def write(self, time_s: float, words: dict[int, int]) -> None:
        written = [register for register in self._writable if register.span[-1] in words]
        if watchdog := self.supervision.watchdog:
            beat = watchdog.heartbeat
            has_beaten = beat and beat in written and words[beat.address] != self.value(beat)
            if has_beaten or watchdog.register in written:
                self._fed_at_s = time_s
        self.memory.update((at, word) for at, word in words.items() if at in self.memory)
        if self._runs(written):
            self.obey(written)
        elif written:
            self.cut_drive()

    def reboot(self) -> None:
        self.cut_drive()
        self.memory = dict.fromkeys(self.memory, 0)
        self._alarm = False
        if (enable := self.supervision.enable) and enable.off is not None:
            self._store(enable.register, enable.off)

    def raise_alarm(self) -> None:
        self.cut_drive()
        self._alarm = True

    def _runs(self, written: list[Register]) -> bool:
        enable, stop = self.supervision.enable, self.supervision.stop
        if self.alarm or (enable and self.value(enable.register) != enable.on):
            return False
        if stop and (stop.off is not None or stop.register in written):
            return self.value(stop.register) != stop.on
        return True

    def _store(self, register: Register, value: float) -> None:
        self.memory.update(enumerate(register.encode(value), register.address))


def lowest_bit(mask: int) -> int:
    return mask & -mask


class MappedDevice:
    """The parts behind one id."""

    functions = (3, 4, 6, 16)

    def __init__(self, parts: Sequence[Part], now: TimeSource) -> None:
        self._parts = parts
        self._now = now
        used = [at for part in parts for register in part.registers() for at in register.span]
        self.addresses = range(min(used), max(used) + 1)

    def words(self, wanted: range, inputs: bool) -> dict[int, int]:
        self._catch_up()
        words: dict[int, int] = {}
        for part in self._parts:
            for at, word in part.words(wanted, inputs):
                words[at] = words.get(at, 0) | word  # Flags may share a register.
        return words

    def write(self, address: int, words: Sequence[int]) -> None:
        time_s, written = self._catch_up(), dict(enumerate(words, address))
        if not all(any(at in part.memory for part in self._parts) for at in written):
            raise IllegalAddressError
        for part in self._parts:
            part.write(time_s, written)

    def reboot(self) -> None:
        self._catch_up()
        for part in self._parts:
            part.reboot()

    def raise_alarm(self) -> None:
        self._catch_up()
        self._parts[0].raise_alarm()

    def _catch_up(self) -> float:
        time_s = self._now()
        for part in self._parts:
            part.catch_up(time_s)
        return time_s
