"""Runs a real Home Assistant, cut off from the network, for the demo, the tests and the benchmarks."""

from .home_assistant import HomeAssistantProcess, wait_for
from .network import Network

__all__ = ["HomeAssistantProcess", "Network", "wait_for"]
