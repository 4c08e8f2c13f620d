"""The one error that users are meant to see."""


class InputError(ValueError):
    """The input is wrong. The message gives the value and the mend; the command exits with 2.

    `key` is the dotted path of the setting at fault, such as `treaties.0.limit`. The layer that read the
    configuration puts its file and line in front of the message.
    """

    def __init__(self, message: str, *, key: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


def literal(text: str) -> str:
    """Keep a user's text as it is inside a reason that is later filled in with `format`."""
    return text.replace("{", "{{").replace("}", "}}")
