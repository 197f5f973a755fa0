"""A script that runs a command, and prints its seconds and its peak memory in MB.

On Linux a child's peak starts from its parent's. So the parent is this script, which stays small
by importing nothing of maxdet's.
"""

import os
import subprocess
import sys
from time import perf_counter

if __name__ == "__main__":
    began = perf_counter()
    child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    print(perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
    child.returncode = os.waitstatus_to_exitcode(status)
    sys.exit(child.returncode)
