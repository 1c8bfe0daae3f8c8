"""With this folder on PYTHONPATH, Python installs the emulator just before it imports CuPy."""

import os
import sys


class InstallBeforeCupy:
    """An import finder that finds nothing. A process that never imports CuPy pays nothing."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        if name not in ("cupy", "cupy_backends") or "GPUGA_EMULATOR" not in os.environ:
            return
        if not any(module.endswith("emulator.double") for module in list(sys.modules)):
            install()


def install() -> None:
    import importlib.util
    from pathlib import Path

    # By path, for the checkout on sys.path would hide an installed gpuga that is under test.
    path = Path(__file__).parents[1] / "__init__.py"
    spec = importlib.util.spec_from_file_location("gpuga_emulator", path)
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    package.install()


sys.meta_path.insert(0, InstallBeforeCupy())
