"""Lists what users of tcspc-hd may rely on, one fact on each line.

To pin a release, install it and run this script from the release's checkout:

    python tests/support/public_interface.py > tests/released_interfaces/VERSION.txt
"""

import ast
import csv
import importlib
import inspect
import json
import re
import shlex
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import typer
from runs import command, small

import tcspc_hd
from tcspc_hd._cli import app

MODULES = ["", ".analysis", ".drivers", ".drivers.simulator", ".errors", ".hdf5_schemas"]

# Users read these and never make them, so their constructors may change.
READ_ONLY = {
    *("Channel", "Drift", "Fit", "Forecast", "G2", "KeyRate", "Progress", "Result", "Snapshot"),
    *("Bounds", "Caution", "ChannelBounds", "Estimate", "Histograms", "Phasor"),
}

# Each command that has --json, once for each input or option that changes its keys.
COMMAND_LINES = [
    "analyze run.h5",
    "analyze imported.h5",
    "channel fibre.csv --dark-count 1e-6",
    "channel dark.h5 run.h5 --intensities 0,0.5",
    "drift run.h5",
    "fit run.h5",
    "fit run.h5 --irf gaussian",
    "fit decay.csv --components 2",
    "fit decay.csv --stretched",
    "g2 run.h5",
    "info run.h5",
    "info imported.h5",
    "modes run.h5",
    "plan --shots 100k",
    "qkd --loss 10",
    "table run.h5",
]
CSV_FLAGS = {"info": None, "plan": None, "table": "--output"}

FIBRE_TABLE = """intensity,transmission,clicks,trials
0,0.5,100,1e8
0,1,100,1e8
0.05,0.5,995116,1e8
0.05,1,1980231,1e8
0.3,0.5,5823641,1e8
0.3,1,11308045,1e8
"""


def python_facts(is_public_member=lambda name: True):
    if hasattr(tcspc_hd, "__version__"):
        yield "python tcspc_hd.__version__"
    if hasattr(tcspc_hd.Settings().acquisition, "shot_limit"):  # its class has no public name
        yield "python tcspc_hd.Settings.acquisition.shot_limit"
    for suffix in MODULES:
        module = importlib.import_module(f"tcspc_hd{suffix}")
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            yield f"python {path}"
            if inspect.isclass(value):
                yield from class_facts(path, value, is_public_member)
            elif callable(value):
                yield from call_facts(path, value)


def class_facts(path, cls, is_public_member):
    if issubclass(cls, Exception):
        bases = [base for base in cls.__mro__[1:] if base not in Exception.__mro__]
        yield from (f"python {path} is caught as {base.__name__}" for base in bases)
        return
    if cls.__name__ not in READ_ONLY and inspect.isfunction(cls.__init__):
        yield from call_facts(path, cls.__init__)
    for name in members_of(cls):
        is_protocol = name in ("__enter__", "__exit__", "__iter__")
        if is_protocol or (not name.startswith("_") and is_public_member(name)):
            yield f"python {path}.{name}"
            member = getattr(cls, name, None)
            if inspect.isroutine(member) and callable(member) and not is_protocol:
                yield from call_facts(f"{path}.{name}", member)


def members_of(cls):
    """Methods, properties, fields and what is assigned to `self`, without a library's own."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("tcspc_hd"):
            names |= {*vars(base), *inspect.get_annotations(base)}
            for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base)))):
                match node:
                    case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                        names.add(node.attr)
    return names


def call_facts(path, function):
    parameters = inspect.signature(function).parameters.values()
    for position, parameter in enumerate(each for each in parameters if each.name != "self"):
        if parameter.kind is parameter.VAR_POSITIONAL:
            yield f"python {path}() takes any number of arguments"
        elif parameter.kind is parameter.VAR_KEYWORD:
            yield f"python {path}() takes any keyword"
        else:
            if parameter.kind is not parameter.KEYWORD_ONLY:
                yield f"python {path}() takes {parameter.name} in position {position + 1}"
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                yield f"python {path}() takes {parameter.name}="
            if parameter.default is parameter.empty:
                yield f"python {path}() requires {parameter.name}"


def command_facts():
    group = typer.main.get_command(app)
    commands = {f"tcspc-hd {name}": each for name, each in group.commands.items()}
    for name, each in {"tcspc-hd": group, **commands}.items():
        yield f"command {name}"
        position = 0
        for parameter in each.params:
            if parameter.param_type_name == "argument":
                position += 1
                words = [f"argument {position}"]
                is_repeated = parameter.nargs == -1
            else:
                value = "" if parameter.is_flag else " VALUE"
                words = [flag + value for flag in (*parameter.opts, *parameter.secondary_opts)]
                is_repeated = parameter.multiple
            yield from (f"command {name} takes {word}" for word in words)
            if is_repeated:
                yield f"command {name} takes {words[0]} many times"
            if parameter.required:
                yield f"command {name} requires {words[0]}"


def settings_facts():
    return (f"setting {key}" for key in nested_keys(tcspc_hd.Settings().to_dict()))


def nested_keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}".removeprefix(".")
            yield from nested_keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from nested_keys(item, f"{path}[]")


def write_inputs(folder):
    """The files that COMMAND_LINES name."""
    settings = small(simulation={"seed": 1})
    tcspc_hd.acquire(folder / "run.h5", settings)
    tcspc_hd.acquire(folder / "dark.h5", settings.replace(simulation={"light": {"photons": 0}}))
    (folder / "fibre.csv").write_text(FIBRE_TABLE)
    random = np.random.default_rng(1)
    np.save(folder / "records.npy", random.normal(scale=0.8, size=5000))
    tcspc_hd.import_records(folder / "records.npy", folder / "imported.h5", vacuum_variance=0.5)
    time = np.arange(100) / 2
    counts = random.poisson(9000 * np.exp(-time / 2) + 3000 * np.exp(-time / 9) + 10)
    table = np.column_stack([time, counts])
    np.savetxt(folder / "decay.csv", table, "%g", ",", header="time_ns,counts", comments="")


def output_facts(line, folder):
    words = shlex.split(line)
    csv_flag = CSV_FLAGS.get(words[0], "--csv")
    saving = [csv_flag, "saved.csv", "--overwrite"] if csv_flag else []
    document = json.loads(command(*words, "--json", *saving, cwd=folder).stdout)
    yield from (f"output {line}: JSON key {key}" for key in nested_keys(document))
    if csv_flag:
        with (folder / "saved.csv").open(encoding="utf-8-sig") as table:
            yield from (f"output {line}: CSV column {name}" for name in next(csv.reader(table)))


def main():
    # A member is public only if the manual shows it as code.
    manual = "".join(page.read_text(encoding="utf-8") for page in Path("docs").glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))
    documented = set(re.findall(r"\w+", code))
    if not documented:
        raise SystemExit("There is no manual in docs/. Run this from the top of the checkout.")
    documented |= {f"{name}_error" for name in documented}  # "each with its `_error`"
    facts = {*python_facts(documented.__contains__), *command_facts(), *settings_facts()}
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        for line in COMMAND_LINES:
            facts.update(output_facts(line, Path(folder)))
    print(f"# The interface of tcspc-hd {tcspc_hd.__version__}. Never edit a released list.")
    print(*sorted(facts), sep="\n")


if __name__ == "__main__":
    main()
