"""Copies the blueprints to where Home Assistant looks for them, because HACS installs only this folder."""

from hashlib import sha256
from pathlib import Path

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.start import async_at_started
from homeassistant.helpers.storage import Store
from homeassistant.util.file import write_utf8_file

from .const import DOMAIN, LOGGER

SHIPPED = Path(__file__).parent / "blueprints"


@callback
def async_setup_blueprints(hass: HomeAssistant) -> None:
    """Install them after the start: Home Assistant adds its examples only if it makes the folder."""
    async_at_started(hass, _async_install)


async def _async_install(hass: HomeAssistant) -> None:
    if "automation" not in hass.config.components:
        return
    store = Store[dict[str, str]](hass, 1, f"{DOMAIN}.blueprints")
    folder = Path(hass.config.path("blueprints", "automation", DOMAIN))
    try:
        before = await store.async_load() or {}
        after = await hass.async_add_executor_job(_copy, folder, before)
    except (HomeAssistantError, OSError) as error:
        LOGGER.warning("Could not put the blueprints into %s: %s", folder, error)
        return
    if after != before:
        await store.async_save(after)


def _copy(folder: Path, installed: dict[str, str]) -> dict[str, str]:
    """Add and update files, but none that the user has edited or deleted. Return the digests of ours."""
    digests = dict(installed)
    for source in SHIPPED.glob("*.yaml"):
        target = folder / source.name
        present, shipped = _digest(target), sha256(content := source.read_bytes()).hexdigest()
        if present not in (installed.get(source.name), shipped):
            continue
        if present != shipped:
            folder.mkdir(parents=True, exist_ok=True)
            write_utf8_file(str(target), content, mode="wb")
        digests[source.name] = shipped
    return digests


def _digest(path: Path) -> str | None:
    return sha256(path.read_bytes()).hexdigest() if path.exists() else None
