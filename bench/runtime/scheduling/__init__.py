"""When ticks are made, and when devices are read and commanded.

On either clock a device is read just before a tick at which it is due, and commanded just after
it, so the two clocks fly the same loop. On the virtual clock that happens in lockstep. On the real
clock each device on a link has a task of its own, and the tick never waits for one.
"""
