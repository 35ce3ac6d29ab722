"""Gathering annotations, and deciding which time and channels they leave out."""
