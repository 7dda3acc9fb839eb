"""The target that a configuration names."""

from blindtrack.config.models import Config
from blindtrack.formats.orbit_file import read_target
from blindtrack.orbit.model import Target


def load_target(config: Config) -> Target | None:
    """None if the configuration has no orbit."""
    table = config.target
    return None if table.orbit is None else read_target(table.orbit, table.id, table.model)
