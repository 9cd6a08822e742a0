"""The work of `tickbus demo`. Start at show.py."""
