"""Saying what a safe stop confirmed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from bench.runtime.safety.safe_stop import SafeStop

NOTHING_ENABLED = "no device was enabled, so each is as it was found"


def confirmed_states(stops: Sequence[SafeStop]) -> dict[str, str]:
    return {stop.name: stop.state for stop in stops if not stop.unconfirmed}


def describe_stops(stops: Sequence[SafeStop]) -> str:
    """Such as "wheel motors off; wheel1 is coasting at 199 rad/s". What is unsafe comes first."""
    unsafe = {stop.name: "NOT CONFIRMED SAFE" for stop in stops if stop.unconfirmed}
    by_kind = defaultdict[type, set[str | None]](set)
    for stop in stops:
        by_kind[type(stop)].add(None if stop.unconfirmed else stop.shared_state)
    shared = [said for kind in by_kind.values() if len(kind) == 1 and (said := kind.pop())]
    return "; ".join([*_clauses(unsafe), *shared, *_clauses(confirmed_states(stops))])


def _clauses(states: Mapping[str, str]) -> list[str]:
    by_state = defaultdict[str, list[str]](list)
    for name, state in states.items():
        by_state[state].append(name)
    return [
        f"{', '.join(others)} and {last} are {state}" if others else f"{last} is {state}"
        for state, (*others, last) in by_state.items()
    ]
