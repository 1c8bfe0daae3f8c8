import pytest

from gpuga.cuda import launcher, sources


@pytest.fixture
def rewrite_kernels(monkeypatch):
    """Return a function that replaces a piece of text in the CUDA sources, to inject a bug."""

    def rewrite(old, new):
        original = sources.module_source
        assert any(old in original(name) for name in sources.module_names())
        monkeypatch.setattr(
            launcher, "module_source", lambda name: original(name).replace(old, new)
        )
        launcher._module.cache_clear()

    yield rewrite
    launcher._module.cache_clear()
