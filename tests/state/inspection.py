"""Looks into a state folder from outside the store."""

import subprocess
from contextlib import closing

from spanferry.state.backlog import letter_ids, read_letters
from spanferry.state.database import FILE_NAME, Database


def letters(folder, destination):
    with closing(Database(folder / FILE_NAME)) as database:
        database.open()
        return [letter for _, letter in read_letters(database, letter_ids(database, destination))]


def all_bytes(folder):
    """Read by another process, since closing a file here would drop this process's locks on it."""
    command = ["find", str(folder), "-type", "f", "!", "-name", "reserve", "-exec", "cat", "{}", "+"]
    return subprocess.run(command, capture_output=True, check=True).stdout
