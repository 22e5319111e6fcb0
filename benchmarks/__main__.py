"""Runs the benchmarks and prints a Markdown table. It fails if a ratio is below its floor."""

import os
import sys


def _figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def main(wanted: list[str]) -> int:
    for threads in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "XLVA_THREADS"):
        os.environ[threads] = "1"  # before NumPy loads
    from xlvapricing.discovery import import_submodules
    from xlvapricing.notes import collect_notes

    missed = 0
    print(
        "| Work | Peer | Ours | Theirs | Ratio | At least | Answers agree to |\n"
        + "| --- " * 7
        + "|"
    )
    for module in import_submodules("benchmarks"):
        if not hasattr(module, "run") or (wanted and module.__name__.split(".")[-1] not in wanted):
            continue
        with collect_notes():
            for row in module.run():
                ratio = row.theirs / row.ours
                short = bool(row.at_least is not None and ratio < row.at_least)
                missed += short
                floor = "" if row.at_least is None else _figure(row.at_least) + " MISSED" * short
                figures = (_figure(row.ours), _figure(row.theirs), _figure(ratio), floor)
                print(
                    f"| {' | '.join((row.work, row.peer, *figures, row.agreement))} |", flush=True
                )
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
