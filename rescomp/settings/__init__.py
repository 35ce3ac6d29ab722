"""The config, its checks, and the mathematical objects that it describes."""
