"""The public surface as plain data. `python -m tests.public_surface` prints it, to record a release."""

import dataclasses
import importlib
import inspect
import json

import typer.main

MODULES = "jaxcq", "jaxcq.bem", "jaxcq.cq", "jaxcq.geometry", "jaxcq.inverse", "jaxcq.transmission", "jaxcq.cli"
SPECIAL_METHODS = "__call__", "__len__"


def parameters(function):
    """The name, kind and default of each public parameter."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # an exception, which has no signature of its own
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if not p.name.startswith("_") and p.name != "self"
    ]


def members(cls):
    names = {name for base in cls.__mro__ if base.__module__.startswith("jaxcq") for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL_METHODS)


def surface():
    """Each public name with its parameters; those of what cannot be called are None."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value.__init__ if inspect.isclass(value) else value) if callable(value) else None
            for member in members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = parameters(method) if inspect.isroutine(method) else None
    app = importlib.import_module("jaxcq.cli._main").app
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            for flag in option.opts:
                found[f"jaxcq {name} {flag}"] = [["default", "KEYWORD_ONLY", repr(option.default)]]
    return found


if __name__ == "__main__":
    rows = (f" {json.dumps(name)}: {json.dumps(given)}" for name, given in surface().items())
    print("{\n" + ",\n".join(rows) + "\n}")
