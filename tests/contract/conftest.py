import pkgutil
from importlib import import_module

import pytest

from . import cases


@pytest.fixture(params=[module.name for module in pkgutil.iter_modules(cases.__path__)])
def case(request):
    return import_module(f"{cases.__name__}.{request.param}").CASE
