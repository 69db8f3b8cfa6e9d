"""Setting up a bench: deciding the backends, building the plant, and connecting the devices.

Nothing here moves a device. `assembly.assemble` is the way in.
"""
