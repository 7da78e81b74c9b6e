"""The warning about data that was left out or taken on trust."""


class ReadWarning(UserWarning):
    """Something in a file was left out, or read in one of several possible ways."""
