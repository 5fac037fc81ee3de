"""A physical simulator: scripted people in front of an imperfect radar."""

from .library import SCENES
from .scene import Clutter, Curtain, Fan, Person, Radar, Road, Scene, Step, Walker, Wall, Zone
from .source import Simulator, SimulatorSettings
from .truth import truth_of

__all__ = [
    "SCENES",
    "Clutter",
    "Curtain",
    "Fan",
    "Person",
    "Radar",
    "Road",
    "Scene",
    "Simulator",
    "SimulatorSettings",
    "Step",
    "Walker",
    "Wall",
    "Zone",
    "truth_of",
]
