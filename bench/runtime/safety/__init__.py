"""What stops a run, and how it is stopped.

The watches are components of the tick, and raise when the bench as a whole has gone wrong. However
a run ends, `safe_stop` then takes every actuator through its own stop until that is confirmed.
"""
