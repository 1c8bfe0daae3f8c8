"""Carry out a Dockerfile's steps with no engine, in a folder that stands for the image.

It knows only the instructions that we use, and fails on any other. It is no container: the base
image is played by this machine's Python, and nothing isolates the steps but their paths.
"""

import json
import os
import re
import shlex
import shutil
from fnmatch import fnmatch
from pathlib import Path

from tests.packaging.sandbox import make_python, run

ABSOLUTE_PATH = re.compile(r"""(?<![^\s"'=])/(?=\w)""")


def instructions(dockerfile):
    lines = [line for line in dockerfile.splitlines() if not line.lstrip().startswith("#")]
    joined = "\n".join(lines).replace("\\\n", " ")
    return [line.split(None, 1) for line in joined.splitlines() if line.strip()]


def is_sent(path, rules):
    """Whether .dockerignore lets a file into the context. The last rule that matches decides."""
    sent = True
    for rule in rules:
        if any(_matches(each, rule.removeprefix("!")) for each in (path, *path.parents[:-1])):
            sent = rule.startswith("!")
    return sent


def _matches(path, pattern):
    if pattern.startswith("**/"):
        return fnmatch(path.name, pattern.removeprefix("**/"))
    return len(path.parts) == len(Path(pattern).parts) and fnmatch(path.as_posix(), pattern)


class Image:
    def __init__(self, root, context, **build_arguments):
        self.root, self._context, self._given = root, context, build_arguments
        self.environment, self._arguments = {}, {}
        self.user, self.folder, self.entry_point, self.default_arguments = "0:0", root, [], []
        lines = (context / ".dockerignore").read_text().splitlines()
        self._rules = [line for line in lines if line and not line.startswith("#")]

    def build(self, dockerfile):
        previous = os.umask(0o022)
        try:
            for word, rest in instructions(dockerfile):
                getattr(self, f"_{word.lower()}")(ABSOLUTE_PATH.sub(f"{self.root}/", rest))
        finally:
            os.umask(previous)
        return self

    def _from(self, base):
        assert re.fullmatch(r"python:3\.\d+-slim", base)
        self.environment = make_python(self.root / "usr/local")

    def _env(self, pairs):
        self.environment |= dict(pair.split("=", 1) for pair in shlex.split(pairs))

    def _arg(self, pair):
        name, default = shlex.split(pair)[0].split("=", 1)
        self._arguments[name] = self._given.get(name, default)

    def _copy(self, rest):
        *sources, target = shlex.split(rest)
        assert len(sources) == 1 or target.endswith("/"), f"COPY {rest} needs a folder"
        for source in (self._context / name for name in sources):
            if source.is_dir():
                destinations = {path: path.relative_to(source) for path in source.rglob("*")}
            else:
                destinations = {source: source.name if target.endswith("/") else ""}
            sent = [path for path in destinations if path.is_file() and self._is_sent(path)]
            assert sent, f"COPY: {source.name} is not in the build context"
            for path in sent:
                copy = Path(self.folder, target, destinations[path])
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(path, copy)

    def _is_sent(self, path):
        return is_sent(path.relative_to(self._context), self._rules)

    def _run(self, script):
        assert not re.search(r"\b(apt|useradd|adduser|groupadd)\b", script), (
            "it would alter the host"
        )
        run(["/bin/sh", "-c", script], self._arguments | self.environment, self.folder)
        # A layer is a tar file, which keeps whole seconds.
        for folder, _, names in os.walk(self.root):
            for path in (Path(folder, name) for name in names):
                seconds = int(path.lstat().st_mtime)
                os.utime(path, (seconds, seconds), follow_symlinks=False)

    def _user(self, user):
        self.user = user

    def _workdir(self, folder):
        self.folder = self.folder / folder
        self.folder.mkdir(parents=True, exist_ok=True)

    def _entrypoint(self, words):
        self.entry_point = json.loads(words)  # the shell form would keep signals from gpuga

    def _cmd(self, words):
        self.default_arguments = json.loads(words)
