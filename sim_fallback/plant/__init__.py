"""The plant: the true motion of the spacecraft.

`body.Plant` turns under its wheels, outside torques and flexible modes, and keeps a short
`history` so that a sensor can look into the past. A wheel is a `rotor.Rotor`. A simulated wheel
gives its true speed. A real one offers only its tachometer, which `follower` smooths.

The plant knows nothing of the flight software or of what it believes. It does no I/O and reads no
clock: callers pass the time.
"""
