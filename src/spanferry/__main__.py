"""Runs the command as `python -m spanferry`."""

from spanferry.cli.main import main

main()
