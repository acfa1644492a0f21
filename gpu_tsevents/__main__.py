"""``python -m gpu_tsevents`` is the ``tsevents`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
