"""What can go wrong between Loadprint and a meter."""


class LinkError(Exception):
    """The meter cannot be used. `reason` is the translation key that tells the user why."""

    reason = "cannot_connect"


class CannotConnectError(LinkError):
    """The meter does not answer, or another device has its address."""


class BadReplyError(LinkError):
    """One reply was missing or damaged. The next may be fine."""


class InvalidKeyError(LinkError):
    """The meter refused the encryption key, wants one, or has none."""

    reason = "invalid_key"


class NoActionError(LinkError):
    """The device does not run the Loadprint firmware."""

    reason = "no_action"


class UnknownFormatError(LinkError):
    """The firmware is newer than this integration."""

    reason = "unknown_format"

    def __init__(self, version: int) -> None:
        super().__init__(f"the meter sends stream format {version}, which needs a newer Loadprint")
        self.version = version
