"""Where compiled kernels are kept on disk, and whether what is there can be trusted.

Numba's own checks fall short in three ways. It misses an edit to a helper in another file. It cannot say
whether a cache suits this processor before it has compiled. And it runs damaged machine code. So all that
matters goes into the folder's name, and a seal lists each file's checksum.
"""

import hashlib
import json
import os
import shutil
import sys
import tempfile
import uuid
import zlib
from contextlib import suppress
from pathlib import Path

import numba
from llvmlite import binding

_PACKAGE = Path(__file__).resolve().parents[1]
_SEAL = "seal.json"


class KernelCache:
    """`folder` is None if nothing can be written anywhere."""

    def __init__(self) -> None:
        folders = [base / f"mowcsp-kernels-{_digest()}" for base in _bases()]
        self.folder = next(filter(_is_writable, folders), None) or self._temporary(folders[0].name)
        self.is_sealed = False
        if self.folder:
            self._check(self.folder, folders)

    def _temporary(self, name: str) -> Path | None:
        with suppress(OSError):
            self._keeper = tempfile.TemporaryDirectory(prefix="mowcsp-", ignore_cleanup_errors=True)
            if _is_writable(folder := Path(self._keeper.name, name)):
                return folder
        return None

    def _check(self, folder: Path, others: list[Path]) -> None:
        if not (folder / _SEAL).exists() and (source := next(filter(_is_whole, others), None)):
            with suppress(OSError):  # Numba reads only from where it could also write
                for name in [*_checksums(source), _SEAL]:
                    _write(folder / name, (source / name).read_bytes())
        self.is_sealed = _is_whole(folder)
        if not self.is_sealed and (folder / _SEAL).exists():
            self.clear()

    def refresh(self) -> bool:
        """Whether the cache is sealed by now, perhaps by another process."""
        self.is_sealed = self.is_sealed or bool(self.folder and _is_whole(self.folder))
        return self.is_sealed

    def is_checked(self) -> bool:
        """Whether the seal vouches for every file."""
        return bool(self.folder and _is_whole(self.folder, exactly=True))

    def seal(self) -> None:
        """Notes that the folder holds every kernel."""
        if self.folder:
            with suppress(OSError):
                if not self.is_checked():
                    _write(self.folder / _SEAL, json.dumps(_checksums(self.folder)).encode())
                self.is_sealed = True

    def clear(self) -> None:
        self.is_sealed = False
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def _bases() -> list[Path]:
    """The places that Numba itself would try, in its order."""
    bases = (
        [Path(numba.config.CACHE_DIR).absolute()] if numba.config.CACHE_DIR else [_PACKAGE / "__pycache__"]
    )
    with suppress(RuntimeError):  # there is no home
        own = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
        bases.append(Path(own or Path.home() / ".cache", "numba"))
    return bases


def _digest() -> str:
    config, sources = numba.config, sorted(_PACKAGE.rglob("*.py"))
    processor = [config.CPU_NAME or binding.get_host_cpu_name(), config.CPU_FEATURES, config.ENABLE_AVX]
    with suppress(RuntimeError):  # LLVM cannot tell on every system
        processor.append(binding.get_host_cpu_features().flatten())
    compiler = numba.__version__, sys.version, config.BOUNDSCHECK, int(config.OPT)
    # Older releases of Numba take a source with a new date for a new source.
    dates = [path.stat().st_mtime for path in sources] if numba.version_info.short < (0, 68) else []
    essence = processor, compiler, str(_PACKAGE), dates, [path.read_bytes() for path in sources]
    return hashlib.sha256(repr(essence).encode()).hexdigest()[:16]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _checksums(folder: Path) -> dict[str, int]:
    return {
        path.relative_to(folder).as_posix(): zlib.crc32(path.read_bytes())
        for path in sorted(folder.rglob("*.nb[ic]"))
    }


def _is_whole(folder: Path, *, exactly: bool = False) -> bool:
    try:
        sealed, found = json.loads((folder / _SEAL).read_bytes()), _checksums(folder)
        # A kernel that is compiled for one more signature gets a new file, and its index changes.
        grown = {f"{name.rsplit('.', 2)[0]}.nbi" for name in found.keys() - sealed.keys()}
        is_kept = all(found.get(name) == checksum or name in grown for name, checksum in sealed.items())
        return bool(sealed) and is_kept and not (exactly and grown)
    except (OSError, ValueError, AttributeError):
        return False


def _write(path: Path, content: bytes) -> None:
    """In one step, since other processes may be reading."""
    path.parent.mkdir(exist_ok=True)
    temporary = path.with_name(f"{uuid.uuid4().hex}.tmp")
    temporary.write_bytes(content)
    temporary.replace(path)
