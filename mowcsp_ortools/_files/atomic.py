"""Writing a file so that a crash or a full disk leaves the old one whole."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

StrPath = str | os.PathLike[str]


def write_atomically(path: StrPath, *pieces: bytes) -> None:
    target = Path(os.path.realpath(path))  # so that a link stays a link
    if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
        target.write_bytes(b"".join(pieces))
        return
    temporary = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
