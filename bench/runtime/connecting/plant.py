"""The plant and its sensors, built from a profile's `model` tables."""

from dataclasses import replace
from math import hypot, inf, radians, sqrt, tau

from bench.ephemeris.position import SampledPosition
from bench.errors import InputError
from bench.monitor import cone_margin
from bench.profile import GyroEntry, Profile, WheelEntry
from drivers.rotation import Quat, scale
from sim_fallback import random_stream
from sim_fallback.models import StarTrackerModel
from sim_fallback.plant.body import BodyParameters, Plant
from sim_fallback.plant.follower import TachometerFollower
from sim_fallback.plant.gravity import GravityGradient
from sim_fallback.plant.mode import ModeParameters
from sim_fallback.sensors.gyro import FlightGyro
from sim_fallback.sensors.star_tracker import StarTracker

# A profile without an inertia has nothing that could turn the body.
_ANY_INERTIA = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


def history_s(profile: Profile) -> float:
    """How far back a sensor may look: its latency, a late sample, and that sample's interval."""
    gyro, tick_s = profile.gyro, 1.0 / profile.loop.rate_hz
    gyro_s = gyro.model.latency_s + 2.0 * gyro.stale_after_s if gyro else 0.0
    return max(gyro_s, profile.star_tracker.model.latency_s) + 2.0 * tick_s


def build_plant(profile: Profile, gyro_is_simulated: bool) -> Plant | None:
    """With no wheels yet. A real body has no plant, unless a simulated gyro rehearses it."""
    spacecraft, model = profile.spacecraft, profile.spacecraft.model
    if spacecraft.body == "real" and not gyro_is_simulated:
        return None
    inertia = spacecraft.true_inertia_kg_m2 or _ANY_INERTIA
    parameters = BodyParameters(
        inertia=inertia,
        attitude=spacecraft.initial_quaternion_xyzw,
        rate=scale(model.initial_rate_deg_s, radians(1.0)),
        torque_nm=model.torque_nm,
        modes=tuple(
            ModeParameters(tau * mode.frequency_hz, mode.damping_ratio, mode.coupling_sqrt_kg_m)
            for mode in model.mode
        ),
        is_clamped=spacecraft.body == "clamped",
    )
    plant = Plant(parameters, history_s(profile))
    if model.gravity_gradient:
        if profile.orbit is None:
            raise InputError("spacecraft.model.gravity_gradient: needs an [orbit]. Add one.")
        position = SampledPosition(profile.orbit.orbit, profile.orbit.epoch)
        position.at(0.0)  # An orbit that misses the start is found before anything moves.
        plant.torques.append(GravityGradient(inertia, position.at).torque)
    return plant


def build_follower(entry: WheelEntry) -> TachometerFollower:
    twin = entry.parameters()
    # A speed loop gives the acceleration that was meant, whatever the rotor's inertia.
    inertia = entry.inertia_kg_m2 if entry.command == "speed" else twin.inertia_kg_m2
    return TachometerFollower(
        inertia,
        entry.max_torque_nm,
        hypot(twin.tachometer_noise_rad_s, twin.tachometer_step_rad_s / sqrt(12.0)),
        twin.tachometer_scale_error,
        twin.latency_s,
        entry.stale_after_s,
    )


def build_flight_gyro(entry: GyroEntry, plant: Plant, seed: int) -> FlightGyro:
    # In flight the driver would raise its alarm at the profile's range, if that came first.
    range_rad_s = radians(min(entry.range_deg_s, entry.model.range_deg_s))
    parameters = replace(entry.parameters(), range_rad_s=range_rad_s)
    random = random_stream(seed, "gyro/flight")
    return FlightGyro(plant, parameters, entry.mounting_xyzw, entry.model.latency_s, random)


def build_star_tracker(profile: Profile, plant: Plant | None, seed: int) -> StarTracker | None:
    """A real body has none, and so nor has its rehearsal."""
    if plant is None or profile.spacecraft.body == "real":
        return None
    table, model = profile.star_tracker, profile.star_tracker.model
    # As they are at the start: a step that edits the constraints does not move the Sun.
    cones = [entry.build() for entry in profile.constraint if entry.name in model.blinded_by]
    sky = {c.celestial: profile.inertial_vectors[c.celestial].build(profile.orbit) for c in cones}

    def blinding_cone(time_s: float, attitude: Quat) -> str | None:
        for cone in cones:
            boresight, source = profile.body_vectors[cone.body], sky[cone.celestial].at(time_s)[0]
            if cone_margin(cone, boresight, source, attitude) < 0.0:
                return cone.name
        return None

    noise_rad, random = radians(table.noise_arcsec / 3600.0), random_stream(seed, "star_tracker")
    return StarTracker(
        plant,
        StarTrackerModel(table.rate_hz, noise_rad, random),
        model.latency_s,
        radians(model.max_rate_deg_s or inf),
        blinding_cone,
    )
