"""The engine's errors. Each message is one line that names the cause."""


class LoadprintError(Exception):
    """Base of all errors that the engine raises on purpose."""


class InputError(LoadprintError):
    """A block, a setting or an interval cannot be used."""


class NeedsWaveformError(InputError):
    """The chosen detector was given power readings."""


class UnknownLoadError(LoadprintError):
    """No load, part or run has that id."""


class InvalidNameError(LoadprintError):
    """A name is empty, too long or reserved."""


class NameTakenError(LoadprintError):
    """Another appliance has that name."""


class NothingToLearnError(LoadprintError):
    """Nothing switched in the marked interval, or it is older than the history."""


class NothingToUndoError(LoadprintError):
    """There is no edit left to take back."""


class LibraryFullError(LoadprintError):
    """The library holds as many appliances as it can."""


class FormatError(LoadprintError):
    """Saved state or an exported library is damaged."""


class NewerFormatError(FormatError):
    """Saved state or an exported library comes from a later release."""
