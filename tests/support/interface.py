"""What scripts can rely on, as data. Run this at a release to write tests/released/VERSION.json."""

import dataclasses
import inspect
import json
import sys
import tomllib
from pathlib import Path

import click
from helpers import run

import rescomp
from rescomp.cli import commands

RELEASED = Path(__file__).parents[1] / "released"
# Synthetic: 12 s of two channels, with a spindle at 6 s and a K-complex at 2 s. Never rewrite it.
FORMAT_1 = RELEASED / "format1.h5"


def command_line():
    """List each command, and each spelling, value and demand of its parameters."""
    offers, demands = [], []
    for name, command in {"rescomp": commands, **commands.commands}.items():
        offers.append(name)
        for p in command.params:
            spellings = (
                p.opts + p.secondary_opts if isinstance(p, click.Option) else [f"<{p.name}>"]
            )
            values = 0 if getattr(p, "is_flag", False) else 1
            for spelling in spellings:
                offers.append(f"{name} {spelling} takes {values}")
                offers += [f"{name} {spelling} {c}" for c in getattr(p.type, "choices", [])]
                offers += [f"{name} {spelling} repeats"] * (p.multiple or p.nargs == -1)
            demands += [f"{name} {spellings[0]}"] * p.required
    return offers, demands


def config_keys():
    sections = tomllib.loads(rescomp.load_config().to_toml())
    return [f"{section}.{key}" for section, keys in sections.items() for key in keys]


def parameters(function):
    return [
        [p.name, p.kind.name, "required" if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def python_names():
    """Map every public name to its parameters, or to None if it is not called."""
    names = {}
    for name in rescomp.__all__:
        value = getattr(rescomp, name)
        names[name] = parameters(value) if inspect.isfunction(value) else None
        if not inspect.isclass(value) or issubclass(value, Exception):
            continue
        if dataclasses.is_dataclass(value):
            names |= {f"{name}.{field.name}": None for field in dataclasses.fields(value)}
        else:
            names[name] = parameters(value)
        for member, own in vars(value).items():
            if not member.startswith("_"):
                names[f"{name}.{member}"] = parameters(own) if inspect.isfunction(own) else None
    return names


def columns(result, marks):
    """Return the headings of every table, printed or returned."""
    printing = {
        "events": ["events", result],
        "events csv": ["events", result, "--format", "csv"],
        "events spindles": ["events", result, "--kind", "spindles"],
        "events luna": ["events", result, "--format", "luna"],
        "summary": ["summary", result],
        "evaluate": ["evaluate", result, "--marks", marks],
    }
    tables = {
        name: run(*arguments).stdout.splitlines()[0].replace(",", "\t").split("\t")
        for name, arguments in printing.items()
    }
    with rescomp.load(result) as opened:
        for name in ("spindles", "k_complexes"):
            tables[f"Result.{name}"] = list(getattr(opened, name))
        tables["Result.events"] = list(opened.events())
        tables["Result.summary"] = list(opened.summary())
        tables["Result.components"] = list(opened.components(0, 1))
    return tables


def stored(result):
    """List the datasets and root attributes of a result file."""
    import h5py

    with h5py.File(result) as file:
        paths = []
        file.visit(paths.append)
        return paths + [f"@{name}" for name in file.attrs]


def describe(result, marks):
    offers, demands = command_line()
    return {
        "offers": offers,
        "demands": demands,
        "config": config_keys(),
        "python": python_names(),
        "columns": columns(result, marks),
        "stored": stored(result),
    }


if __name__ == "__main__":  # arguments: a result of this version, and marks for it
    lines = (f'"{key}": {json.dumps(value)}' for key, value in describe(*sys.argv[1:]).items())
    (RELEASED / f"{rescomp.__version__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
