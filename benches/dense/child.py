"""Runs one solve in a child process, with limits on its time and memory. Linux only."""

from __future__ import annotations

import mmap
import os
import resource
import signal
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from library import Array
from problems import Evaluation, Problem

Solver = Callable[[Problem, tuple[Array, Array]], int]  # moves the start to its answer; 0 claims success
ADDRESS_SPACE = 8 << 30
MOST_CALLS = 10**7
CALLS, CODE, RESIDENT = range(3)


@dataclass
class Solve:
    x: Array
    f: float  # if it did not return, the least that it saw
    code: int | str
    answered: bool  # it returned a point within the bounds
    values: Array  # of each call
    seconds: float
    megabytes: float  # the growth of peak resident memory


def shared(size: int) -> Array:
    """What the child writes here outlives it if time runs out."""
    return np.frombuffer(mmap.mmap(-1, 8 * size))


def solve(solver: Solver, problem: Problem, limit: int) -> Solve:
    x, values, notes, bounds = shared(len(problem.start)), shared(MOST_CALLS), shared(3), problem.bounds()

    def counted(point: Array) -> Evaluation:
        f, g = problem.evaluate(point)
        values[int(notes[CALLS])] = f
        notes[CALLS] += 1
        return f, g

    began = time.perf_counter()
    if not (child := os.fork()):
        try:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            signal.alarm(limit)
            if not 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] <= ADDRESS_SPACE:
                resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
            x[:] = problem.start
            notes[RESIDENT] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            notes[CODE] = solver(replace(problem, evaluate=counted, start=x), bounds)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    _, status, usage = os.wait4(child, 0)
    seconds, seen = time.perf_counter() - began, values[: int(notes[CALLS])]
    megabytes = max((usage.ru_maxrss - notes[RESIDENT]) / 1024, 1)
    if status:
        code = "time" if os.waitstatus_to_exitcode(status) == -signal.SIGALRM else "crash"
        return Solve(x, np.nanmin(seen, initial=np.inf), code, False, seen, seconds, megabytes)
    is_inside = bool(np.all((bounds[0] <= x) & (x <= bounds[1])))
    return Solve(x, problem.evaluate(x)[0], int(notes[CODE]), is_inside, seen, seconds, megabytes)
