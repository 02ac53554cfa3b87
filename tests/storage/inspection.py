"""Looks into a state folder from outside the store."""

import subprocess
from contextlib import closing

from spanferry.storage.sqlite.folder_queues import FolderQueues


def stored_dead_letters(folder, destination):
    with closing(FolderQueues(folder, folder)) as queues:
        return [each for _, each in queues.dead_letters(queues.dead_letter_ids(destination))]


def all_bytes(folder):
    """Return all the files' bytes. Another process reads them, as closing one here would drop our locks."""
    command = ["find", str(folder), "-type", "f", "!", "-name", "reserve", "-exec", "cat", "{}", "+"]
    return subprocess.run(command, capture_output=True, check=True).stdout
