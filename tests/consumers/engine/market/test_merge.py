import numpy as np

from consumers.engine.market.merge import Roster


def test_a_roster_sorts_as_if_it_had_seen_nothing_before():
    rng, roster = np.random.default_rng(0), Roster()
    everyone = np.array([f"T{i}" for i in rng.permutation(60)], object)
    for listed in [*range(5, 60, 3), 20, 8]:
        parts = [rng.choice(everyone[:listed], rng.integers(5), replace=False) for _ in range(4)]
        names, places = roster.union(parts)
        assert names.tolist() == sorted({name for part in parts for name in part})
        assert [names[place].tolist() for place in places] == [part.tolist() for part in parts]
