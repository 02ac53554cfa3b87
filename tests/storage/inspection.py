"""Looks into a state folder from outside the store."""

import subprocess
from contextlib import closing

from spanferry.storage.sqlite.folder_queues import FolderQueues


def letters(folder, destination):
    with closing(FolderQueues(folder, folder)) as queues:
        return [letter for _, letter in queues.letters(queues.letter_ids(destination))]


def all_bytes(folder):
    """Read by another process, since closing a file here would drop this process's locks on it."""
    command = ["find", str(folder), "-type", "f", "!", "-name", "reserve", "-exec", "cat", "{}", "+"]
    return subprocess.run(command, capture_output=True, check=True).stdout
