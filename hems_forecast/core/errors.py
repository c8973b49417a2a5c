"""This module holds the errors that a user can put right. Each message names the cause and the fix."""

from importlib.util import find_spec


class HemsError(Exception):
    """The user's input or set-up has a problem. The command line shows it without a traceback."""


class InputError(HemsError):
    """A file or argument cannot be used."""


class OptionsError(HemsError):
    """An option is missing or wrong."""


class ModelError(HemsError):
    """A model file is missing or damaged."""


class NewerModelError(ModelError):
    """A model file is sound, but written by a newer release; it must be left as it is."""


class MissingExtraError(HemsError):
    """An optional dependency is not installed."""


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Say what to install unless `module` can be found."""
    if find_spec(module) is None:
        raise MissingExtraError(
            f"{purpose} needs {module}: in the project's folder, run pip install '.[{extra}]'."
        )
