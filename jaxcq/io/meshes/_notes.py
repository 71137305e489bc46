"""What was skipped, guessed or mended while one file was read."""

import numpy as np
from jaxtyping import Float

from ...geometry import place


class Notes:
    """The user gets them as one warning if the file is accepted."""

    def __init__(self) -> None:
        self._sentences: list[str] = []
        self._places: dict[tuple[str, str], list[Float[np.ndarray, "place dimension"]]] = {}

    def __len__(self) -> int:
        return len(self._sentences) + sum(map(len, self._places.values()))

    def append(self, sentence: str) -> None:
        self._sentences.append(sentence)

    def at(self, places: Float[np.ndarray, "place dimension"], done: str, remedy: str = "") -> None:
        """Record what was `done` at each of some points, if there are any."""
        if len(places):
            self._places.setdefault((done, remedy), []).append(places)

    def summary(self) -> str:
        sentences = list(dict.fromkeys(self._sentences))
        for (done, remedy), parts in self._places.items():
            count = sum(map(len, parts))
            where = "at" if count == 1 else f"in {count:,} places, the first at"
            sentences.append(f"{done} {where} {place(parts[0][0])}. {remedy}".strip())
        return " ".join(sentences)
