"""What is said beside a result: warnings about inputs, cautions about outputs, and what was read from files."""

import logging
import warnings

# The command line shows this log's lines on standard error.
LOG = logging.getLogger("cocogrid")


class InputWarning(UserWarning):
    """An input is probably not what was meant, or has no effect."""


class Caution(UserWarning):
    """A result is right by its model, and still likely to mislead."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def inform(message: str) -> None:
    """A line that asks for nothing, such as which sheet was read."""
    LOG.info(message)
