"""An hour of random moves, stops and faults through the real nodes, to a simulated board."""

import argparse
import contextlib
import io
import os
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "test"))

from support.klipper import WIRINGS

from triglide_ros.nodes.runtime.network import private_domain, stay_local

LEAK = 0.5  # MB by which allocated memory may grow in the second half of the run
ARRIVALS = 0.99  # of the moves that are not stopped or faulted on purpose


def soak(kind, minutes, seed):
    from support.soak import UNDISTURBED, Soak

    wrong, tenths = 0, []
    logs = contextlib.redirect_stdout(io.StringIO())
    with logs, tempfile.TemporaryDirectory() as folder, Soak(kind, folder, seed) as run:
        run.rig.waits_for_host = False  # like a real board
        run.start()
        started = time.monotonic()
        while len(tenths) < 10:
            wrong += run.round()
            if time.monotonic() - started > 6 * minutes * (len(tenths) + 1):
                tenths.append(run.memory())
    for (event, ending), count in sorted(run.tally.items()):
        print(f"{count:6}  {event:16}{ending}")
    faults = run.rig.to_board.faults + run.rig.to_host.faults
    print(f"{run.tally.total()} moves, {faults} spoilt frames, {run.rig.time:.0f} s simulated")
    rows = [("steps lost", f"{wrong}", "0", wrong == 0)]
    for (event, reason), count in run.unhomings.items():
        print(f"{count:6}  had to home after {event}: {reason}")
    rows.append(("faults that needed homing", f"{run.unhomings.total()}", "0", not run.unhomings))
    mild = [key for key in run.tally.elements() if key[0] in UNDISTURBED]
    arrived = sum(ending == "arrived" for _, ending in mild)
    enough = arrived >= max(ARRIVALS * len(mild), 1)
    rows.append(
        ("moves that should arrive", f"{arrived} of {len(mild)}", f">= {ARRIVALS:.0%}", enough)
    )
    print("MB after each tenth of the run:")
    for name in tenths[0]:
        sizes = [tenth[name] for tenth in tenths]
        print(f"{name:28}" + "".join(f"{size:7.2f}" for size in sizes))
        growth = max(sizes[4:]) - sizes[4]
        figure = f"+{growth:.2f} MB, 2nd half"
        if name.endswith("allocated"):
            rows.append((name, figure, f"<= {LEAK:g} MB", growth <= LEAK))
        else:
            print(f"{'':28}{figure}")
    for name, figure, target, met in rows:
        print(f"{name:28}{figure:22}{target:18}{'met' if met else 'MISSED'}")
    return all(row[-1] for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    parser.add_argument("--board", choices=("uno", "ramps", "embedded", *WIRINGS), default="uno")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    stay_local(force=True)
    with private_domain() as domain:
        os.environ["ROS_DOMAIN_ID"] = str(domain)
        return 0 if soak(args.board, args.minutes, args.seed) else 1


if __name__ == "__main__":
    sys.exit(main())
