"""Random sequences of goals, targets, picks, stops and stalls, each judged at the pins."""

import argparse
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "test"))

from support import sequences

PER_RIG = 10  # sequences in a row on one robot, as in the tests


def judge(machine, seeds):
    """Print each violation. Return their number, and the simulated time [s]."""
    wrong, simulated = 0, 0.0
    for first in seeds[::PER_RIG]:
        rig = sequences.make_rig(machine)
        for seed in range(first, min(first + PER_RIG, seeds.stop)):
            sequence = sequences.Sequence(rig, seed)
            if found := sequence.run():
                wrong += 1
                print(f"{machine}, seed {seed}: {'; '.join(found)}\n  {sequence.log}", flush=True)
        simulated += rig.bench.now
    return wrong, simulated


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="sequences on each robot")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--machine", choices=sequences.MACHINES, action="append")
    args = parser.parse_args()
    total = 0
    for machine in args.machine or sequences.MACHINES:
        began = time.process_time()
        wrong, simulated = judge(machine, range(args.first_seed, args.first_seed + args.count))
        speed = simulated / (time.process_time() - began)
        verdict = "MISSED" if wrong else "met"
        print(f"{machine:12}{wrong} of {args.count} sequences wrong, target 0: {verdict}")
        print(f"{'':12}{simulated:.0f} s simulated, at {speed:.1f} times real time", flush=True)
        total += wrong
    return 1 if total else 0


if __name__ == "__main__":
    sys.exit(main())
