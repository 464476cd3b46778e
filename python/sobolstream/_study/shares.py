"""Which task of a job array makes which run."""

import hashlib


def task_of(run: int, runs: int, rows: int, tasks: int) -> int:
    """Return a run's task, from 1, in a study of `rows` base samples with `runs` runs each.

    Base samples are dealt in rounds of one for each task, so a lost task spoils no others. Each
    round starts at a pseudo-random task, because every second or fourth Sobol' point lies in only
    part of the input space. The runs of a shorter last round are divided evenly.
    """
    deal, place = divmod(run, tasks * runs)
    size = min(tasks, rows - deal * tasks) * runs
    start = int.from_bytes(hashlib.sha256(b"%d" % deal).digest()[:8], "big")
    return (start + place * tasks // size) % tasks + 1
