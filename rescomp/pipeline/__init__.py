"""One recording from start to end: prepare, survey, detect, split."""
