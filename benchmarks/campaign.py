"""The long search for faults: 2,000 random circuits beside ngspice, then 100,000 mutated netlists.

python benchmarks/campaign.py [--seed S]
"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    scripts = [Path(__file__).with_name(name) for name in ("random_circuits.py", "mutations.py")]
    sys.exit(max(subprocess.call([sys.executable, script, *sys.argv[1:]]) for script in scripts))
