"""The Python entry points: check the arguments, call, return."""
