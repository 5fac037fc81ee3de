"""What pyproject.toml cannot say: the C extension, and the top-level folders that ship as data."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithData(build_py):
    def run(self) -> None:
        super().run()
        for folder in ("config", "systemd"):
            target = Path(self.build_lib, "vitalradar", "data", folder)
            shutil.copytree(folder, target, dirs_exist_ok=True)


setup(cffi_modules=["native/build_ffi.py:builder"], cmdclass={"build_py": BuildWithData})
