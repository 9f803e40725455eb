"""Progress bars, on standard error, for runs that last on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

DELAY = 1.0  # seconds before a bar appears


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], object]]:
    """Gives a function to call with each share of the work that gets done."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda share: None
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    with tqdm(desc=title, total=1, delay=DELAY, leave=False, miniters=0, bar_format=layout) as bar:
        yield lambda share: bar.update(min(share, 1 - bar.n))


def scale_progress(advance: Callable[[float], object], factor: float) -> Callable[[float], object]:
    """For a share of the work that reports as if it were the whole."""
    return lambda share: advance(factor * share)
