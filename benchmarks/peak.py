"""Runs a command, and prints the peak memory in MB of its largest process.

Linux starts a child's peak at that of its parent, so the parent must be as small as this one.
"""

import resource
import subprocess
import sys

if __name__ == "__main__":
    status = subprocess.run(sys.argv[1:]).returncode
    print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e6)
    sys.exit(status)
