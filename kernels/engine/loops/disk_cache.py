"""Files of machine code, by name. One that is damaged, or cannot be kept, is simply absent."""

import hashlib
import os
import uuid
from contextlib import suppress
from pathlib import Path

_CHECKSUM = hashlib.sha256().digest_size


def _hash_of_the_engine() -> str:
    sources = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


#: Taken at import, since an upgrade may replace the files under a running process.
ENGINE = _hash_of_the_engine()


def _is_upgraded() -> bool:
    """If so, the emitter may be newer than the rest, since it is imported when first needed."""
    with suppress(OSError):
        return _hash_of_the_engine() != ENGINE
    return True


def _folders() -> list[Path]:
    """Where numba too keeps its code: as the user says, beside the package, or with the user."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "strutsweep")]
    own = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    folders = [Path(__file__).with_name("__pycache__")]
    with suppress(RuntimeError):  # there may be no home
        folders.append(Path(own or Path.home() / ".cache", "strutsweep"))
    return folders


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def read(name: str) -> bytes | None:
    for folder in _folders():
        with suppress(OSError):
            data = (folder / f"{name}.loop").read_bytes()
            if data[:_CHECKSUM] == _checksum(name, data[_CHECKSUM:]):
                return data[_CHECKSUM:]
    return None


def write(name: str, code: bytes) -> None:
    """Whole or not at all, so that processes may race."""
    if _is_upgraded():
        return
    for folder in _folders():
        partial = folder / f"{uuid.uuid4().hex}.partial"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(_checksum(name, code) + code)
            partial.replace(folder / f"{name}.loop")
        except OSError:
            with suppress(OSError):
                partial.unlink()
        else:
            return
