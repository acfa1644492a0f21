import pytest

from gpu_tsevents.cli.demo_data import EXAMPLES


@pytest.fixture(scope="session")
def demo_inputs(tmp_path_factory):
    """The files that ``tsevents demo`` gives a reader to try the docs on."""
    folder = tmp_path_factory.mktemp("inputs")
    for write_input in EXAMPLES.values():
        write_input(folder)
    return folder
