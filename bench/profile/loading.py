"""Reading a profile, with the fitted values that make its models twins of real units."""

from pathlib import Path
from typing import NamedTuple

from bench.files import Document, Problem, did_you_mean, load_document, spell
from bench.profile.profile import Profile, model_problems

DEFAULT_PROFILE = "smallsat"


class ProfileFiles(NamedTuple):
    profile: Profile
    main: Document
    twins: list[Document]


def load_profile_files(reference: str | Path | Document, folder: Path = Path()) -> ProfileFiles:
    main = load_document(reference, "profile", folder=folder)
    profile = main.validate(Profile)
    twins = [load_document(path, "profile") for path in profile.twin_files]
    for twin in twins:
        profile = _overlaid(profile, twin)
    password = profile.mqtt.known_password() if profile.mqtt else None
    main, *twins = (document.without(password) for document in (main, *twins))
    changes = {"twin_files": [], "description": main.data.get("description", "")}
    return ProfileFiles(profile.model_copy(update=changes), main, twins)


def load_profile(reference: str | Path | Document = DEFAULT_PROFILE) -> Profile:
    """Read a profile by path or shipped name. Raises InputError."""
    return load_profile_files(reference).profile


def _overlaid(profile: Profile, twin: Document) -> Profile:
    """Only `model` tables are taken, so a fit can never change a limit."""
    devices = profile.devices
    for name, table in twin.data.items():
        if name == "format" and table in (1, "1"):
            continue
        if name not in devices:
            twin.reject([Problem((name,), f"is not in the profile. {did_you_mean(name, devices)}")])
        if (
            not isinstance(table, dict)
            or list(table) != ["model"]
            or not isinstance(table["model"], dict)
        ):
            twin.reject([Problem((name,), f"give only a [{name}.model] table.")])
        model = devices[name].model
        keys = model.model_dump(exclude_unset=True) | table["model"]
        fitted = twin.validate_part(type(model), keys, (name, "model"))
        devices[name] = devices[name].model_copy(update={"model": fitted})
    wheels = [devices.pop(f"wheel{number}") for number in range(1, len(profile.wheel) + 1)]
    actuators = {name: devices.pop(name) for name in profile.actuator}
    lists = {key: value for key, value in (("wheel", wheels), ("actuator", actuators)) if value}
    profile = profile.model_copy(update=lists | devices)
    twin.reject(
        Problem((), f"with its values, {spell(key)}: {message}")
        for key, message in model_problems(profile)
    )
    return profile
