"""Runs jobs side by side."""

import threading
from collections.abc import Callable, Sequence

TURN_SECONDS = 0.5


def side_by_side(
    jobs: Sequence[Callable[[], None]],
    *,
    waiting: Callable[[int], None] = lambda turns: None,
    failed: Callable[[], None] = lambda: None,
) -> None:
    """Give each job a thread, wait for all, and raise the first failure.

    `waiting` is told the turns that have passed, one every `TURN_SECONDS`. It may raise to leave the threads
    behind, and they do not keep the process from ending. `failed` is called as soon as a job fails.
    """
    errors: list[BaseException] = []

    def run(job: Callable[[], None]) -> None:
        try:
            job()
        except BaseException as error:
            errors.append(error)
            failed()

    threads = [threading.Thread(target=run, args=(job,), daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    turns = 0
    for thread in threads:
        thread.join(TURN_SECONDS)
        while thread.is_alive():
            waiting(turns := turns + 1)
            thread.join(TURN_SECONDS)
    if errors:
        raise errors[0]
