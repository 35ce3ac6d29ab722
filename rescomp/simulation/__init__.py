"""The paper's simulation study and its baselines."""
