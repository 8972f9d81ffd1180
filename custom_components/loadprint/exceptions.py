"""The engine's errors, as Home Assistant shows them."""

from homeassistant.exceptions import ServiceValidationError

from .const import DOMAIN
from .engine import errors

_KEYS: dict[type[errors.LoadprintError], str] = {
    errors.UnknownLoadError: "unknown_load",
    errors.InvalidNameError: "invalid_name",
    errors.NameTakenError: "name_taken",
    errors.NothingToLearnError: "nothing_to_learn",
    errors.NothingToUndoError: "nothing_to_undo",
    errors.LibraryFullError: "library_full",
    errors.FormatError: "library_damaged",
    errors.NewerFormatError: "library_newer",
}


def translated(error: errors.LoadprintError) -> ServiceValidationError:
    """Return the error to raise in place of the engine's."""
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=_KEYS.get(type(error), "invalid_input"),
        translation_placeholders={"reason": str(error)},
    )
