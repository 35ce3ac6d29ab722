"""The mathematics: arrays in, arrays out, no knowledge of EEG."""
