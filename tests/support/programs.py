"""Programs that some tests need, and that pip does not install."""

import os
import shutil

import pytest


def require(*names):
    """Return the path of the first of these that is installed. With none, skip the test, or fail in CI."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    return (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {names[0]}, which is not installed")
