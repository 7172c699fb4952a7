"""How the library tells its caller what is going on."""


class Progress:
    """Receives notices and status from long work. This base class ignores both; subclass it to show them."""

    def notice(self, text: str) -> None:
        """Something that the user should read once."""

    def status(self, text: str) -> None:
        """What is happening now. It replaces the previous status."""


SILENT = Progress()
