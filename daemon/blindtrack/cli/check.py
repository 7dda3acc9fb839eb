"""`blindtrack check`."""

from blindtrack.cli.common import ConfigPath


def check(config_path: ConfigPath) -> None:
    """Validate a configuration, and explain what the daemon will do with it."""
    from blindtrack.config.reading import load_config
    from blindtrack.config.target import load_target

    load_target(load_config(config_path))
