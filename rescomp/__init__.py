"""Transient and oscillatory components of sleep EEG."""
