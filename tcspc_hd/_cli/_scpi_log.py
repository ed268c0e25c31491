"""A file of everything said to and by the instruments, to send with a bug report."""

import io
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tcspc_hd._saving._safe_files import check_output, new_file


@contextmanager
def scpi_log(path: Path | None, *, overwrite: bool) -> Iterator[Callable[[str], None]]:
    """Gives a function that adds a line. The file is written however the block ends."""
    if path is None:
        yield lambda _: None
        return
    check_output(path, overwrite=overwrite)
    logger, text = logging.getLogger("tcspc_hd.scpi"), io.StringIO()
    handler, level = logging.StreamHandler(text), logger.level
    handler.setFormatter(logging.Formatter("%(relativeCreated)9.1f ms  %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    try:
        yield lambda line: print(line, file=text)
    except Exception as error:
        print(f"Error: {error}", file=text)
        raise
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
        with new_file(path, overwrite=overwrite) as file:
            file.write(text.getvalue().encode(errors="backslashreplace"))
