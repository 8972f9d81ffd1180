"""A simulated home, for the demo and for tests. It imports nothing of Home Assistant."""

from .appliances import APPLIANCES
from .home import SimulatedHome
from .schedule import Use

__all__ = ["APPLIANCES", "SimulatedHome", "Use"]
