"""Doubts: input that can be played, but may not be what was meant, is refused until confirmed."""

import re
from dataclasses import dataclass
from typing import Any, Self

from dvrp_gym.errors import InstanceError, SettingsError


class DoubtError(InstanceError):
    """The input may be mistaken. The message names the word that confirms it."""


class DoubtWarning(UserWarning):
    """A file's names may be shown wrongly. A doubt that can change a figure is an error instead."""


@dataclass(frozen=True)
class Confirmed:
    """The doubts, each named by a word, of which the user has said that the input is as meant."""

    words: tuple[str, ...] = ()
    setting: str = '`confirm="WORDS"`'
    """How a message should quote the keyword that holds the words."""

    @classmethod
    def of(cls, given: Any, setting: str = setting) -> Self:
        """Take the words from a list, or from text in which commas separate them."""
        texts = [given] if isinstance(given, str) else given or []
        if not isinstance(texts, list | tuple) or not all(isinstance(one, str) for one in texts):
            raise SettingsError(f"confirm must be a word or a list of words, not {given!r}.")
        words = re.findall(r"[\w-]+", " ".join(texts).lower())
        return cls(tuple(dict.fromkeys(words)), setting)

    def require(self, word: str, source: object, message: str) -> None:
        """Refuse the input with this message, unless the doubt ``word`` is confirmed."""
        if word not in self.words and "all" not in self.words:
            setting = self.setting.replace("WORDS", ",".join([*self.words, word]))
            raise DoubtError(f"{source}: {message} If it is as you mean it, say {setting}.")
