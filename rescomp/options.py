"""The settings that have an option on the command line, and a keyword in Python."""

from collections.abc import Mapping
from typing import Any

KEYS = {
    "channels": "input.channels",
    "reference": "input.reference",
    "unit": "input.unit",
    "polarity": "input.polarity",
    "stages": "input.stages",
    "epoch_length": "hypnogram.epoch",
    "stage_coding": "hypnogram.coding",
    "hypnogram_column": "hypnogram.column",
    "hypnogram_offset": "hypnogram.offset",
    "auto_stage": "hypnogram.auto_stage",
    "hypnogram_table": "hypnogram.table",
    "annotation_table": "annotations.table",
    "exclude": "annotations.exclude",
    "transient": "model.transient",
    "oscillation": "model.oscillation",
    "weight": "model.weight",
    "lambda_": "model.lambda",
    "refit": "model.refit",
    "spindle_threshold": "spindles.threshold",
    "spindle_band": "spindles.band",
    "like_scorers": "spindles.like_scorers",
    "events_only": "output.events_only",
}


def overrides_from(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Turn the options that were given, those that are not None, into sections of a config."""
    overrides: dict[str, dict[str, Any]] = {}
    for name, place in KEYS.items():
        if options[name] is not None:
            section, key = place.split(".")
            overrides.setdefault(section, {})[key] = options[name]
    if options["oscillation"] == "common":
        overrides["model"].setdefault("transient", "per-channel")
    return overrides
