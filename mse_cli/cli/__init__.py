"""The `mse` command. Heavy libraries are imported inside the commands, so that it starts fast."""

import gc
import os
import signal
import sys
import warnings
from contextlib import suppress
from typing import Any

import click

from mse_cli import __version__
from mse_cli.cli import reading, simulating, starting
from mse_cli.cli.output import say
from mse_cli.errors import InputError, InputWarning, RunError

_MAX_MESSAGES = 40


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                _show_input_warnings()
                result = super().invoke(ctx)
                sys.stdout.flush()
                return result
        except InputError as error:
            for message in error.args[:_MAX_MESSAGES]:
                say(f"error: {message}")
            if len(error.args) > _MAX_MESSAGES:
                say(f"... and {len(error.args) - _MAX_MESSAGES:,} more errors")
            ctx.exit(2)
        except RunError as error:
            say(f"error: {error}")
            ctx.exit(1)
        except BrokenPipeError:
            raise  # click ends quietly
        except OSError as error:
            say(f"error: {error.filename or 'standard output'}: {error.strerror or error}")
            with suppress(OSError, ValueError):  # or the exit would try to flush it again
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(1)
        except KeyboardInterrupt as interrupt:
            say(f"\nInterrupted.{interrupt}")
            ctx.exit(130)


def _show_input_warnings() -> None:
    shown, usual = set(), warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if category is not InputWarning:
            usual(message, category, *place)
        elif str(message) not in shown:
            shown.add(str(message))
            say(f"warning: {message}")

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = show  # type: ignore[assignment]


@click.group(
    "mse",
    cls=_Commands,
    commands=[*simulating.COMMANDS, *reading.COMMANDS, *starting.COMMANDS],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="mse")
def cli() -> None:
    """Management strategy evaluation: test catch rules on a simulated fishery.

    To begin: `mse init examples`, then `mse run examples/configs/krill_mpc.yaml`.
    """


def main() -> None:
    # The matrices are small, so more threads only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # looking for them is slow
    gc.set_threshold(500_000)  # collecting during the imports only slows them
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # as a cluster's time limit sends
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        cli(prog_name="mse")
    finally:
        gc.freeze()  # and so does collecting on the way out
