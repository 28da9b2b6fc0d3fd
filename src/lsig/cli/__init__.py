"""The `lsig` command."""

import io
import os
import sys
from collections.abc import Sequence

from lsig.cli.arguments import parser
from lsig.cli.home import provide_home
from lsig.cli.terminal import say
from lsig.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its status. Bad input ends with one message and the status 2."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        provide_home()
        if words[:1] == ["run"] and words[1:] not in (["-h"], ["--help"]):
            from lsig.cli.launcher import launch

            return launch(words[1:])
        options = parser().parse_args(words)
        if options.command == "inspect":
            from lsig.cli.inspect import inspect

            inspect(options)
        else:
            from lsig.cli.design import design

            design(options, words)
        sys.stdout.flush()
    except (InputError, FloatingPointError) as error:
        say(f"lsig: error: {error}")
        return 2
    except BrokenPipeError:
        # The reader has gone, as after `| head`; the files are already written.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        say(f"lsig: error: {error.filename or 'the system reports'}: {error.strerror or error}.")
        return 1
    except MemoryError:
        say("lsig: error: out of memory. Use fewer samples or fewer candidates.")
        return 1
    except KeyboardInterrupt:
        say("lsig: interrupted. Earlier results are unchanged.")
        return 130
    return 0
