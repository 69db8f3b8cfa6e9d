class Patched:
    """Stands before a device so that its methods can be replaced, as a compiled one's cannot."""

    def __init__(self, device):
        self._device = device

    def __getattr__(self, name):
        return getattr(self._device, name)


def make_patchable(rig):
    for handler in rig.handlers:
        handler.device = Patched(handler.device)
