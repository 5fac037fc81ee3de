"""The two kinds of failure that users see. Each message is one line: the cause, then the fix."""


class InputError(Exception):
    """A bad file, setting or argument. Trying again will not help."""


class DeviceError(Exception):
    """The front end is unplugged, stalled or sending garbage. Opening it again may help."""
