"""Times the Python package on SciPy matrices, from the constructor on: from_scipy.py PICKLE SOLUTIONS [PETSc options]"""

import json
import pickle
import sys
import time
from pathlib import Path

import numpy as np

import fracmg

from petsc4py import PETSc


def main() -> None:
    K, M, loads = pickle.loads(Path(sys.argv[1]).read_bytes())
    s, solutions, times = PETSc.Options().getReal("frac_s", 0.5), [], [time.perf_counter()]
    operator = fracmg.FractionalOperator(K, M, s)
    for load in loads:
        solutions.append(operator.solve_load(load))
        times.append(time.perf_counter())
    np.save(sys.argv[2], solutions)
    first, *further = np.diff(times)
    print(json.dumps({"seconds": first, "further": np.mean(further or 0), "iterations": operator.iterations}))


if __name__ == "__main__":
    main()
