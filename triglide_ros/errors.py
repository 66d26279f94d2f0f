"""The exceptions whose text is meant for the user."""


class TriglideError(Exception):
    """The answer is no. The text is one line that names the value, the limit and the place."""

    exit_status = 1


class InputError(TriglideError, ValueError):
    """A file, parameter or argument makes no sense."""

    exit_status = 2


class MissingDependencyError(TriglideError):
    """Something has to be installed or built first. The text says how."""

    exit_status = 2
