"""The models. Each module here declares one as `MODEL`, under its own name with hyphens for underscores."""

import importlib
import pkgutil

from cocogrid.core.declaration import Model
from cocogrid.core.errors import unknown_name


def model_names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__) if not module.ispkg)


def find_model(name: str) -> Model:
    name = str(name).strip().lower()
    if name not in model_names():
        raise unknown_name("model", name, model_names())
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").MODEL
