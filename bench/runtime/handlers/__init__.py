"""A device as the loop sees it: its newest believable reading, its next command and its limits.

Every command passes through a handler, so the limits hold for every caller. A handler also records
its device's channels, and an actuator's handler gives its safe stop.
"""
