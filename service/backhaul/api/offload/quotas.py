"""How many requests of one sort a worker takes on, and how many of their bytes it keeps on disk."""

from dataclasses import dataclass

from backhaul.errors import BusyError


@dataclass
class Quota:
    sort: str
    """A plural, for messages."""
    max_places: int
    max_bytes: int
    outlasts_the_disk: bool = False
    """Its bytes go to memory when the disk is short of room."""
    taken_places: int = 0
    held_bytes: int = 0

    def check_place(self) -> None:
        if self.taken_places >= self.max_places:
            raise BusyError(f"The limit of {self.max_places} {self.sort} at once is reached. Try again shortly.")

    def check_room(self, wanted_bytes: int, own_bytes: int) -> None:
        """For a request that holds `own_bytes` to hold `wanted_bytes`. One that is alone always may."""
        others_bytes = self.held_bytes - own_bytes
        if others_bytes and others_bytes + wanted_bytes > self.max_bytes:
            raise BusyError(
                f"Other {self.sort} leave no room for this one in their {self.max_bytes / 2**20:g} MiB. "
                "Try again shortly."
            )
