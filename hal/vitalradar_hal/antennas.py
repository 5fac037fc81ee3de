"""Where the receivers of known boards stand. The radar looks along y, with z up."""

from typing import Literal

from .source import SPEED_OF_LIGHT_M_S, Position

TiBoard = Literal["isk", "ods", "aop"]

# (x, z) in half wavelengths, for a board with all of its receivers on. TI's are the antGeometry
# lines of its own configs. On a BGT60TR13C, RX1 and RX3 give the azimuth, and RX2 is above RX3.
LAYOUTS = {
    "isk": ((0, 0), (-1, 0), (-2, 0), (-3, 0)),
    "ods": ((0, 0), (0, -1), (-1, -1), (-1, 0)),
    "aop": ((-1, -1), (-1, 0), (0, -1), (0, 0)),
    "bgt60tr13c": ((1, 0), (0, 1), (0, 0)),
}


def rx_positions_m(board: str, receivers: int, carrier_hz: float) -> tuple[Position, ...]:
    """None are known if some receivers are off."""
    layout = LAYOUTS[board]
    if receivers != len(layout) or not carrier_hz > 0:
        return ()
    step_m = SPEED_OF_LIGHT_M_S / carrier_hz / 2
    return tuple((x * step_m, 0.0, z * step_m) for x, z in layout)
