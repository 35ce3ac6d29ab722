"""The steps of the pipeline, in order: prepare, survey, split, detect."""
