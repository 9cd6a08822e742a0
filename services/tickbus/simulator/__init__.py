"""Local stand-ins for the venues."""
