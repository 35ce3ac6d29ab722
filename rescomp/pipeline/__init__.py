"""One recording from start to end: prepare, survey, split, detect."""
