"""What the sensors make of the plant's motion, through their own rate, delay, range and errors.

No sensor passes on the truth untouched. The flight software is given only what comes out of these.
"""
