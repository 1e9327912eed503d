import numba
import pytest

from pipelines import compiling_ahead as ahead


def test_the_simulated_fit_leaves_nothing_for_a_second_process_to_compile():
    ahead._compile()
    said = []
    with ahead.compiling_ahead(said.append):
        assert not ahead.wait_for_compiler()
    assert said == []


def test_the_second_process_is_announced_and_does_not_outlive_an_interrupted_run(monkeypatch):
    monkeypatch.setattr(ahead, "_is_worth_compiling", lambda: True)
    monkeypatch.setattr(ahead.os, "cpu_count", lambda: 2)
    said, started = [], []

    def interrupted():
        with ahead.compiling_ahead(said.append):
            started.extend(ahead._compilers)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    [compiler] = started
    assert compiler.returncode not in (None, 0)
    assert said == [ahead.COMPILING]
    assert not ahead.wait_for_compiler()


def test_compiling_is_announced_once_and_only_when_it_happens():
    double, said = numba.njit(lambda number: 2 * number), []
    for _ in range(2):
        with ahead.announcing_compilation(said.append):
            assert (double(1), double(1.5)) == (2, 3)
    assert [message.split()[0] for message in said] == ["Compiling"]
