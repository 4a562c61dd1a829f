"""Finds the state for commands that need nothing else. It imports little, to be quick."""

from syncd import logs
from syncd.cli.options import config_path, start_logs
from syncd.config.load import load_config
from syncd.config.schema import Config
from syncd.config.secrets import secrets_of
from syncd.config.state_key import StateKey, load_state_key
from syncd.state.store import open_store


def find_state() -> StateKey:
    """Ignores mistakes in the configuration, unless one of them may be in `state` itself."""
    start_logs()
    key = load_state_key(config_path())
    logs.hide(secrets_of(Config.model_construct(state=key.location)))
    with open_store(key.location, checked=False) as store:
        exists = store.existed
    if key.misspelt or not exists:
        load_config(config_path())
    return key
