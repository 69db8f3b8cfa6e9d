"""What it costs the simulated body that some devices are real, as a run's result gives it."""

from math import hypot

from bench.record.result import PlantSummary
from bench.runtime.components.gyro import GyroSensor, RealGyro
from bench.runtime.rig import Rig
from drivers.rotation import mat_vec, norm


def summarise_plant(rig: Rig, gyro: GyroSensor | None) -> PlantSummary | None:
    followers = {wheel.name: wheel.follower for wheel in rig.wheels if wheel.follower}
    real_gyro = gyro if isinstance(gyro, RealGyro) else None
    plant = rig.simulated.plant
    if plant is None or plant.is_clamped or not (followers or real_gyro):
        return None
    # The body's rate for each rad/s of a wheel.
    gains = {
        name: norm(mat_vec(plant.inverse_inertia, plant.wheels[name].momentum_per_speed))
        for name in followers
    }
    return PlantSummary(
        {name: follower.noise_rad_s for name, follower in followers.items()},
        hypot(*(gains[name] * each.speed_error_rad_s for name, each in followers.items())),
        hypot(*(gains[name] * each.angle_walk_rad_sqrt_s for name, each in followers.items())),
        real_gyro.turned_rad if real_gyro else None,
        real_gyro.felt_rad if real_gyro else None,
    )
