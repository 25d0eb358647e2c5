"""A bar for work that knows only what fraction of it is done."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm.auto import tqdm

_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"
_QUIET_S = 0.5  # Quick work shows none.


@contextmanager
def progress_bar(title: str, hidden: bool | None) -> Iterator[Callable[[float], object]]:
    """With `hidden` as None, only a terminal shows the bar."""
    with tqdm(
        desc=title, total=1.0, bar_format=_FORMAT, leave=False, disable=hidden, delay=_QUIET_S, miniters=0
    ) as bar:
        yield lambda fraction: bar.update(min(fraction, 0.999) - bar.n)
