"""Changing a setting by its name."""

import json
from collections.abc import Iterable

from harm_pipeline.home.settings import Settings
from harm_pipeline.messages.errors import HarmError
from harm_pipeline.registry import look_up
from harm_pipeline.running.study import AnyStudy


def change_setting(settings: Settings, studies: Iterable[AnyStudy], assignment: str) -> None:
    """Apply ``study.setting=value``."""
    name, equals, text = assignment.partition("=")
    names = {f"{study.name}.{key}": (study, key) for study in studies for key in study.options_type.model_fields}
    study, key = look_up(names, name.strip(), "setting")
    if not equals:
        raise HarmError(f"The setting {name} needs a value, as in {name}=1.")
    try:
        settings.choices(study.name).changes[key] = json.loads(text)
    except ValueError:
        settings.choices(study.name).changes[key] = text
    study.options(settings)
