"""The flight software: what a spacecraft's own computer would run, after the monitor.

It is given the sensors' readings, the guarded command and the profile's nominal values, and
answers with wheel torques. It never sees the plant or a `model` key, so whatever is wrong with a
device or with those values shows as it would in flight. It does no I/O and reads no clock.
"""
