"""The work of `tickbus doctor`: a module for each thing that it examines."""
