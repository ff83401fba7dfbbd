"""The error that users see as one line rather than as a traceback."""


class InputError(ValueError):
    """A file, parameter or machine state that the user can fix. The message names it."""


class Note(InputError):
    """What is left unread by design, such as typed text beside ink. It is told, but no failure."""
