"""The two faults that a user can mend. Each message is one line that names the cause."""


class InputError(ValueError):
    """A file or an array cannot be used. The command exits with 1."""


class SettingError(ValueError):
    """An option is out of range, or contradicts another. The command exits with 2."""
