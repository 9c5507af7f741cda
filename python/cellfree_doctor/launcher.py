# SPDX-License-Identifier: GPL-3.0-or-later
"""The `cellfree` command's first step, which survives a broken installation."""

import argparse
import importlib
import sys

from . import report


def main() -> int:
    if sys.argv[1:2] == ["doctor"]:
        parser = argparse.ArgumentParser(prog="cellfree doctor", allow_abbrev=False)
        report.add_arguments(parser)
        return report.execute(parser.parse_args(sys.argv[2:]), sys.stdout)
    try:
        command_line = importlib.import_module("gnuradio.cellfree.cli")
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
        print(
            f"cellfree: failed to load: {cause[0]}; 'cellfree doctor' names the cure",
            file=sys.stderr,
        )
        return 1
    return int(command_line.main())


if __name__ == "__main__":
    sys.exit(main())
