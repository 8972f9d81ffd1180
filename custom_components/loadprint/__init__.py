"""Loadprint: which appliances are running, from one meter at the mains."""

import sys
from typing import TYPE_CHECKING

# The command reaches the engine through this package, on machines that have no Home Assistant.
if TYPE_CHECKING or "homeassistant" in sys.modules:
    from .integration import (
        CONFIG_SCHEMA,
        async_remove_config_entry_device,
        async_remove_entry,
        async_setup,
        async_setup_entry,
        async_unload_entry,
    )

    __all__ = [
        "CONFIG_SCHEMA",
        "async_remove_config_entry_device",
        "async_remove_entry",
        "async_setup",
        "async_setup_entry",
        "async_unload_entry",
    ]
