"""The optional packages."""

from importlib import import_module
from typing import Any


def require_extra(name: str, user: str) -> Any:
    """The package of that name, which the extra of the same name installs."""
    try:
        return import_module(name)
    except ImportError as error:
        raise ImportError(
            f"{user} needs the package {name}; install it with: pip install 'sqppg[{name}]'"
        ) from error
