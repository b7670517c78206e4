"""A file from which an instance is read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dvrp_gym.errors import InputError
from dvrp_gym.instances.doubts import Confirmed, DoubtError
from dvrp_gym.instances.instance import MAX_CUSTOMERS, Instance, StopError
from dvrp_gym.text_file import TextFile


@dataclass(frozen=True)
class InputFile(TextFile):
    """A text file or a workbook's sheet, with the doubts about it that the user has confirmed."""

    sheet: str = ""
    other_sheets: tuple[str, ...] = ()
    confirmed: Confirmed = field(default_factory=Confirmed)

    @property
    def head(self) -> str:
        """The start of the text, which is enough to recognise the format."""
        return self.text[:20_000]

    def doubt(self, word: str, message: str) -> None:
        """Refuse the file, unless the user has confirmed the doubt that is named ``word``."""
        self.confirmed.require(word, self.path, message)

    def check_size(self, line: int, places: int) -> None:
        if places - 1 > MAX_CUSTOMERS:
            raise self.error(line, f"there are too many customers: the limit is {MAX_CUSTOMERS:,}.")

    def instance(self, lines: Sequence[int], **arguments: Any) -> Instance:
        """Make the instance. ``lines`` gives each row's line, for the error messages."""
        if service := float(np.ravel(arguments.get("service", 0))[0]):
            self.doubt(
                "depot-service",
                f"the depot has a service time of {service:g}, but vehicles leave as the day "
                "starts. If they must be loaded first, start the day later and set that time to 0.",
            )
        try:
            return Instance(**arguments, confirm=self.confirmed.words)
        except DoubtError:
            raise
        except StopError as error:
            raise self.error(lines[error.row], error.cause) from None
        except InputError as error:
            raise self.error(None, str(error)) from None
