"""The `dpseg` command: options to settings; progress, messages and exit codes."""

import atexit
import os
import sys
from contextlib import suppress

import click

from dpseg import __version__
from dpseg.cli.check import check
from dpseg.cli.cluster import cluster
from dpseg.cli.console import FAILED, INTERRUPTED, WRONG_USAGE
from dpseg.cli.figures import figures
from dpseg.cli.mark import mark
from dpseg.cli.segment import segment
from dpseg.errors import InputError, SettingError
from dpseg.runtime.heap import collect_seldom, reuse_freed_memory


@click.group(
    commands=[segment, mark, check, cluster, figures],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="dpseg")
def dpseg() -> None:
    """Segment images without being told how many segments there are.

    \b
    dpseg segment photo.jpg
    dpseg segment --help
    """


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit code.

    Only when click reads `sys.argv` itself does it expand wildcards, which Windows leaves to us.
    """
    try:
        return dpseg.main(arguments, "dpseg", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return WRONG_USAGE
    except click.ClickException as error:
        code, message = WRONG_USAGE, f"error: {error.format_message()}"
    except SettingError as error:
        code, message = WRONG_USAGE, f"error: {error}"
    except InputError as error:
        code, message = FAILED, f"error: {error}"
    except OSError as error:
        from dpseg.report.folder import place_of

        place = place_of(error)
        code, message = FAILED, f"error: {place or 'cannot write'}: {error.strerror or error}"
    except MemoryError:
        code, message = FAILED, "error: not enough memory"
    except (click.Abort, KeyboardInterrupt):
        code, message = INTERRUPTED, "interrupted; run the same command to finish the rest"
    click.echo(message, err=True)
    return code


def main() -> None:
    # Our own threads fill the cores, and the matrices here are too small to share out.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    collect_seldom()
    reuse_freed_memory()
    ending: list[int] = []
    atexit.register(lambda: _leave(*ending) if ending else None)  # It will be the last to run.
    code = run()
    if code == INTERRUPTED:
        _leave(code)  # Threads may be deep in a kernel or the compiler, and are not waited for.
    ending.append(code)
    sys.exit(code)


def _leave(code: int) -> None:
    """End at once, which spares the interpreter taking numba's objects apart."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError, ValueError):
            stream.flush()
    os._exit(code)
