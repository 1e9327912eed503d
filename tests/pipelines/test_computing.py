import numba

from pipelines.computing import _announcing_compilation


def test_compiling_is_announced_once_and_only_when_it_happens():
    double, said = numba.njit(lambda number: 2 * number), []
    for _ in range(2):
        with _announcing_compilation(said.append):
            assert (double(1), double(1.5)) == (2, 3)
    assert [message.split()[0] for message in said] == ["Compiling"]
