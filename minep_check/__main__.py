"""`python -m minep_check GAME.json PROOF`."""

import argparse
import sys

from minep_check import Unreadable, check


def main() -> int:
    """Print the verdict, and return the exit code."""
    parser = argparse.ArgumentParser(
        prog="python -m minep_check",
        description="Replay a proof in exact arithmetic.",
        epilog="Exit codes: 0 it holds, 1 it does not, 2 a file cannot be read.",
    )
    parser.add_argument("game", metavar="GAME.json", help="a game file in JSON")
    parser.add_argument("proof", metavar="PROOF", help="what minep solve --proof wrote")
    arguments = parser.parse_args()
    try:
        verdict = check(arguments.game, arguments.proof)
    except Unreadable as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    encoding = sys.stdout.encoding
    print(str(verdict).encode(encoding, "backslashreplace").decode(encoding))
    return 0 if verdict.holds else 1


if __name__ == "__main__":
    sys.exit(main())
