"""The error for input that one more setting would make readable."""


class NeedsSetting(ValueError):
    """A message that ends by naming a setting.

    The setting is kept apart so that Python callers see a keyword and the command line a flag.
    """

    def __init__(self, message: str, setting: str) -> None:
        super().__init__(message, setting)
        self.message = message
        self.setting = setting

    def __str__(self) -> str:
        return f"{self.message} {self.setting}="


def quoted(text: str) -> str:
    """A user's text made fit for a one-line message: short, with control characters escaped."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
