"""A run's ``checkpoint.zip``. It is one file, so a kill cannot leave parts of different ages."""

import io
import pickle
import zipfile
from pathlib import Path
from typing import Any

from stable_baselines3.common.vec_env import VecEnv

from dvrp_agents.plumbing.files import FolderError, write_atomically
from dvrp_agents.plumbing.global_state import classes_of_its_own

CHECKPOINT_FILE = "checkpoint.zip"
History = list[dict[str, Any]]


def save_checkpoint(folder: Path, model: Any, history: History) -> None:
    saved, checkpoint = io.BytesIO(), io.BytesIO()
    model.save(saved)
    rest = model.get_vec_normalize_env(), getattr(model, "replay_buffer", None), history
    with zipfile.ZipFile(checkpoint, "w") as archive:
        archive.writestr("model.zip", saved.getvalue())
        archive.writestr("rest.pickle", pickle.dumps(rest))
    write_atomically(folder / CHECKPOINT_FILE, checkpoint.getvalue())


def load_checkpoint(folder: Path, algorithm: Any, envs: VecEnv) -> tuple[Any, History]:
    path = folder / CHECKPOINT_FILE
    content = io.BytesIO(path.read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:  # reading a part checks its CRC
            rest, saved = archive.read("rest.pickle"), archive.read("model.zip")
    except Exception as error:  # the kind depends on where the damage is
        raise FolderError(
            f"{path} is damaged, so this run cannot be resumed. The run's best policy is in a "
            f"separate file, so {folder} can still be played. Restore {CHECKPOINT_FILE} from a "
            "copy, or train again with another `out` folder."
        ) from error
    normaliser, replay_buffer, history = pickle.loads(rest)
    normaliser.set_venv(envs)
    with classes_of_its_own():
        model = algorithm.load(io.BytesIO(saved), normaliser, device="cpu")
    if replay_buffer is not None:
        model.replay_buffer = replay_buffer
    return model, history
