"""The mathematics of the method. It takes and returns arrays, and knows nothing of EEG."""
