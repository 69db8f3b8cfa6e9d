"""The parts of a tick: the plant, the sensors, the flight software and the measurements.

`tick.Tick` puts them in order, with the device handlers and the watches. Each component declares
its channels and writes its own values. Those that feed the flight software are given readings and
nominal values, and never the plant.
"""
