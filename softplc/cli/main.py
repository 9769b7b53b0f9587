"""The entry point. Each command's module is imported only when that command is asked for."""

import sys
from importlib import import_module
from io import TextIOWrapper

import typer

from softplc.files.errors import UserError

# A module offers each of its commands as a function, or a Typer group, of the same name.
COMMANDS = {
    "demo": "demo",
    "run": "run",
    "simulate": "simulate",
    "mimic": "mimic",
    "dispatch": "dispatch",
    "check": "check",
    "table": "table",
    "schema": "schema",
    "io": "io",
    "test": "test",
    "prove": "prove",
    "send": "client",
    "get": "client",
    "why": "client",
    "journal": "journal",
    "replay": "journal",
    "import": "importing",
    "users": "users",
    "trust": "trust",
    "export": "export",
}


def application(wanted: str | None = None) -> typer.Typer:
    """The command line, with the wanted command alone if there is such a one."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(help="A soft railway interlocking. It holds no safety certificate.")(lambda: None)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        module = import_module(f"softplc.cli.{COMMANDS[name]}")
        command = getattr(module, "import_" if name == "import" else name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        # Names have accents, and a signal room's terminal may have none.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        application(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="softplc")
    except UserError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
