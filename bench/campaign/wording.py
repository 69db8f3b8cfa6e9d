"""Varied values, and how they were chosen, as people read them."""

from typing import Any

from bench.campaign.variation import Variation


def spelt_value(value: Any, digits: int) -> str:
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e12 else f"{value:.{digits}g}"
    if isinstance(value, list):
        return f"[{', '.join(spelt_value(item, digits) for item in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{k} = {spelt_value(v, digits)}' for k, v in value.items())}}}"
    return "none" if value is None else str(value)


def spelt_form(each: Variation) -> str:
    if each.random:
        return f"a random {each.random}"
    if each.tilt_sigma_deg:
        return f"tilted, deviation {each.tilt_sigma_deg:g} deg about each axis"
    if each.uniform:
        form = "uniform from {:g} to {:g}".format(*each.uniform)
    elif each.normal:
        form = "normal, mean {:g}, deviation {:g}".format(*each.normal)
    else:
        form = ", ".join(spelt_value(value, 12) for value in each.values or ())
    return f"scaled by a factor: {form}" if each.scale else form
