"""A config as the Python API takes it."""

import os

from primehunt.errors import InputError
from primehunt.formats.text import StrPath
from primehunt.search.config.keys import CampaignConfig, load_config

ConfigOrPath = CampaignConfig | StrPath


def as_config(given: ConfigOrPath) -> CampaignConfig:
    if isinstance(given, CampaignConfig):
        return given
    if isinstance(given, str | os.PathLike):
        return load_config(given)
    raise InputError(f"give a CampaignConfig or the path of a config file, not a {type(given).__name__}")
