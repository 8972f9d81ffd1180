"""The signal processing. It imports neither Home Assistant nor anything above it."""
