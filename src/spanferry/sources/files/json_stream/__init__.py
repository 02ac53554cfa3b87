"""Finds JSON values in text of any size, and reads on after broken ones. See `scanner`."""
