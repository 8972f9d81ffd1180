"""Callbacks, none of which can keep the others from being called."""

from collections.abc import Callable

from homeassistant.core import CALLBACK_TYPE

from .const import LOGGER


class Listeners[**P]:
    """A set of callbacks, called in the order in which they were added."""

    def __init__(self) -> None:
        self._listeners: dict[object, Callable[P, None]] = {}

    def add(self, listener: Callable[P, None]) -> CALLBACK_TYPE:
        """Add a callback, and return the function that removes it."""
        token = object()
        self._listeners[token] = listener

        def remove() -> None:
            self._listeners.pop(token, None)

        return remove

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> None:
        """Call every callback."""
        for listener in tuple(self._listeners.values()):
            try:
                listener(*args, **kwargs)
            except Exception:
                LOGGER.exception("Unexpected error in %s", listener)
