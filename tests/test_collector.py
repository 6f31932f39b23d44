import gc

import pytest

import bnfta


@pytest.mark.parametrize("enabled", [True, False])
def test_the_collector_is_left_as_the_user_set_it(enabled, tmp_path):
    (gc.enable if enabled else gc.disable)()
    try:
        bnfta.compile(bnfta.example("bridge"))
        assert gc.isenabled() == enabled
        with pytest.raises(bnfta.ModelError):
            bnfta.load(tmp_path / "missing.yaml")
        assert gc.isenabled() == enabled
    finally:
        gc.enable()
