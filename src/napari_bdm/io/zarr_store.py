"""A Zarr store for a folder that is itself still under a temporary name."""

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore


class DirectStore(LocalStore):
    """Writes each file straight under its own name.

    Zarr's own store writes to a name that is 41 characters longer and renames it. On Windows that
    can pass the limit of 260 characters for a path, and a virus scanner can block any such rename.
    """

    async def set(self, key: str, value: Buffer) -> None:
        path = self.root / key
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(value.to_bytes())

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not (self.root / key).exists():
            await self.set(key, value)
