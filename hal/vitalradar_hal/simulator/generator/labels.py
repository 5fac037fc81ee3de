"""What a generated scene holds at one moment."""

from enum import IntEnum


class Label(IntEnum):
    NOTHING = 0
    """Noise alone. A lifeless body is this too, and so is someone beyond the watched place."""
    MACHINE = 1
    """Anything that moves and is not alive, a curtain included."""
    BREATHING = 2
    MOVING = 3
    """A movement of the body, or a gasp."""
    PAUSING = 4
    """No breath, while the heart beats on."""
