"""Runs one automatic fit in a process of its own. As a program, this module is that process."""

import ctypes
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from blindtrack.errors import InputError

TIME_LIMIT_S = 900.0  # The first fit compiles, with whatever time the processor has to spare.
COMMAND = (sys.executable, "-P", "-m", "blindtrack.service.fit_process")
_PR_SET_PDEATHSIG = 1
_NICENESS = 10  # At 19, a busy machine would leave it too little to finish.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def fit_in_child(job: object, command: Sequence[str] = COMMAND, limit_s: float = TIME_LIMIT_S) -> None:
    """Blocks until the child has gone, and raises `InputError` if it failed. The child dies with the calling thread."""
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"} | _ONE_THREAD
    try:
        child = subprocess.Popen(
            [*command, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=environment,
            process_group=0,  # Ctrl-C is for the daemon.
        )
    except OSError as error:
        raise InputError(f"the fit could not be started: {error.strerror}") from None
    with child:
        try:
            _make_humble(child.pid)
            said = child.communicate(pickle.dumps(job), limit_s)[1]
        except subprocess.TimeoutExpired:
            raise InputError(f"the fit was ended after {limit_s:g} s") from None
        finally:
            child.kill()
    if child.returncode < 0:
        raise InputError(f"the fit was ended by signal {-child.returncode}")
    if child.returncode:
        last_line = said.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(last_line[:500] or f"the fit ended with code {child.returncode}")


def _make_humble(pid: int) -> None:
    """It has inherited the daemon's claim to the processor and to memory."""
    with suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, _NICENESS)
    with suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text("1000")


def die_with(parent_pid: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    signal.alarm(round(2 * TIME_LIMIT_S))  # Other systems have only this.
    if os.getppid() != parent_pid:
        sys.exit("the daemon has gone")


def _main() -> None:
    die_with(int(sys.argv[1]))
    job = pickle.load(sys.stdin.buffer)
    from blindtrack.service.contest import hold_contest

    try:
        hold_contest(job)
    except (InputError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _main()
