"""Varied keys that do not do what they seem to: something overrides them, or the truth follows."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from bench.campaign import inertia
from bench.campaign.defaults import WHEEL_DEFAULTS, current, given, model_and_nominal_keys
from bench.campaign.keys import Files, folded, holds_tables, is_within, leaves, wheels, written
from bench.campaign.variation import Variation, evaluate
from bench.files import Document, Key, Problem, spell

_Picks = dict[str, int]


class Review:
    def __init__(self, vary: list[Variation], files: Files, twins: list[Document]) -> None:
        self._vary, self._files = vary, files
        self._fitted = {
            folded(_profile_key(key)): twin.path.name
            for twin in twins
            for key, _ in leaves((), twin.data)
            if len(key) == 3
        }

    def problems(self) -> Iterator[Problem]:
        for index, each in enumerate(self._vary):
            where = "vary", index, "key"
            if any(_overwrites(each, other) for other in self._vary[:index]):
                yield Problem(where, "overwrites an earlier [[vary]]. Keep one of them.")
            elif "model" in folded(each.path):
                for receivers in self._receivers(each):
                    if receivers and all(key in self._fitted for key in receivers):
                        twin = self._fitted[receivers[0]]
                        remedy = f"Move {spell(receivers[0][1:])} from there into the profile."
                        yield Problem(where, f"is overridden by the twin file {twin}. {remedy}")
                        break

    def warnings(self) -> Iterator[str]:
        """Each is a whole sentence that begins with the key."""
        for each in self._vary:
            if reason := self._why_no_effect(each):
                yield f"{each.key} has no effect, because {reason}."
            elif remedy := self._how_to_separate(each):
                yield (
                    f"{each.key} changes the truth and the flight software's belief together, "
                    f"so the flight software is told of the change. {remedy}"
                )
            reached = {key for receivers in self._receivers(each) for key in receivers}
            if fitted := sorted(spell(key[1:]) for key in reached & self._fitted.keys()):
                yield f"{each.key} does not change {', '.join(fitted)}, which a twin file sets."

    def _backgrounds(self, each: Variation) -> Iterator[_Picks]:
        """The first case, and each other swept table, since a table may add or drop any key."""
        yield (first := {other.key: 0 for other in self._vary})
        for other in self._vary:
            if other is not each and other.values and holds_tables(other.values):
                yield from (first | {other.key: pick} for pick in range(1, len(other.values)))

    def _files_with(self, picks: _Picks) -> Files:
        return evaluate([each for each in self._vary if each.key in picks], self._files, picks)[1]

    def _receivers(self, each: Variation) -> Iterator[list[Key]]:
        """For each key that is set, where its value arrives: wheel_defaults reach many wheels."""
        files = self._files_with(next(self._backgrounds(each))) if self._fitted else self._files
        for key in _keys_set(each):
            if is_within(key, WHEEL_DEFAULTS):
                keys = [(*wheel, *key[2:]) for wheel in wheels(files)]
                yield [own for own in keys if written(files, own) is None]
            else:
                yield [key]

    def _why_no_effect(self, each: Variation) -> str | None:
        reason, keys = None, _keys_set(each)
        for picks in self._backgrounds(each):
            files = self._files_with(picks)
            for key in keys:
                if not (reason := _why_ignored(key, files)):
                    return None
        return reason

    def _how_to_separate(self, each: Variation) -> str | None:
        """None unless this key alone moves both a nominal value and its model's."""
        path = folded(each.path)
        found: dict[Key, Key] = {}
        for picks in self._backgrounds(each):
            candidates = [
                (model, nominal)
                for model, nominal in model_and_nominal_keys(self._files_with(picks))
                if model not in self._fitted and (_sets(each, model) or _sets(each, nominal))
            ]
            if candidates:
                count = len(each.values) if each.values else 2
                trials = [self._files_with(picks | {each.key: pick}) for pick in range(count)]
                if count == 1:
                    trials.append(self._files_with({k: picks[k] for k in picks if k != each.key}))
                found |= {m: n for m, n in candidates if _move_together(each, m, n, trials)}
        if not found:
            return None
        if "model" in path:
            limits = " and ".join(spell(nominal[1:]) for nominal in found.values())
            return f"To vary only the truth, give {limits} in the profile."
        models = [(*path[:2], *key[3:]) if path[:2] == WHEEL_DEFAULTS else key for key in found]
        entry = each.entry if folded(each.field)[-1] != "wheel" else ()
        names = dict.fromkeys(spell((*key, *entry)) for key in models)
        return f"To vary only the truth, vary {' and '.join(names)} instead."


def _profile_key(twin_key: Key) -> Key:
    device = str(twin_key[0])
    if device.startswith("wheel"):
        return "profile", "wheel", int(device.removeprefix("wheel")) - 1, *twin_key[1:]
    return "profile", *twin_key


def _keys_set(each: Variation) -> list[Key]:
    if not holds_tables(each.values):
        return [folded(each.field)]
    found = (key for value in each.values or () for key, _ in leaves(each.path, value))
    return list(dict.fromkeys(map(folded, found)))


def _sets(each: Variation, key: Key) -> bool:
    """Whether it sets the key, an entry of it, or a table that holds it."""
    path = folded(each.path)
    if path[:2] == WHEEL_DEFAULTS and key[1] == "wheel":
        key = (*WHEEL_DEFAULTS, *key[3:])
    return is_within(key, path) or is_within(path, key)


def _move_together(each: Variation, model: Key, nominal: Key, trials: list[Files]) -> bool:
    # A swept table that gives both keys has set the truth on purpose.
    gives_both = _sets(each, model) and _sets(each, nominal)
    if gives_both and all(given(f, key) is not None for f in trials for key in (model, nominal)):
        return False
    states = [(current(files, model), current(files, nominal)) for files in trials]
    return all(any(state[side] != states[0][side] for state in states) for side in (0, 1))


def _why_ignored(key: Key, files: Files) -> str | None:
    procedure = files["procedure"]
    if key[:2] == ("procedure", "parameters") and len(key) > 2:
        is_used = f"${{{key[2]}}}" in str(procedure).lower()
        return None if is_used else "the procedure never uses that parameter. Use it, or remove it"
    if is_within(key, WHEEL_DEFAULTS):
        if all(written(files, (*wheel, *key[2:])) is not None for wheel in wheels(files)):
            return "no wheel takes it from wheel_defaults. Vary each wheel's own key instead"
        return None
    if key[0] == "profile" and (own := _in_the_procedure(key, files)):
        return f"the procedure overrides it. Vary {spell(('procedure', *own))} instead"
    return None


def _in_the_procedure(key: Key, files: Files) -> Key | None:
    """The procedure's key that replaces this one of the profile, if it has one."""
    own: Key = ()
    if key[1:] == ("spacecraft", "initial_quaternion_xyzw"):
        own = key[2:]
    elif key[1] == "orbit":
        own = key[1:2]
    elif key[1] in ("body_vectors", "inertial_vectors") and len(key) > 2:
        own = key[1:3]
    elif key[1] == "constraint" and (name := written(files, (*key[:3], "name"))):
        cones: Any = written(files, ("procedure", "constraint")) or []
        names = [written(cone, ("name",)) for cone in cones]
        own = ("constraint", names.index(name)) if name in names else ()
    return own if own and written(files["procedure"], own) is not None else None


def _overwrites(later: Variation, earlier: Variation) -> bool:
    field = folded(later.field)
    is_inertia = field[1] == "spacecraft" and field[-1] == "inertia_kg_m2"
    if is_inertia and field == folded(earlier.field) and later.entry and earlier.entry:
        # Released campaigns had to give a product of inertia and its mirror image one value.
        agree = later.values == earlier.values and len(later.values or ()) == 1
        if agree and later.entry != earlier.entry and not (later.scale or earlier.scale):
            return False
        with suppress(ValueError):  # Planning the first case reports an entry out of range.
            return inertia.cell(later.entry) == inertia.cell(earlier.entry)
    return is_within(folded(earlier.path), folded(later.path))
