"""The routes of the `catalog` function, one module for each resource. Every `router` here is served."""

import pkgutil
from importlib import import_module

from aws_lambda_powertools.event_handler.api_gateway import Router


def routers() -> list[Router]:
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return [module.router for module in modules if hasattr(module, "router")]
