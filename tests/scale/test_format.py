from pathlib import Path

from gpu_tsevents.scale.checkpoint import Checkpoint


def test_a_version_1_checkpoint_opens_whole():
    run = {"command": "scan", "input": {"a": [1, 2, "x"]}, "settings": {"alpha": 0.01}}
    kept = Checkpoint(Path(__file__).parent / "checkpoint_v1", run, 1)
    kept.n_parts = 1
    assert kept.points_per_part == 5000
    assert kept.facts_of(0, ["a", "b"]) is not None
    assert kept.facts_of(0, ["a", "c"]) is None
    (piece,) = kept
    assert piece.table.to_dict("list") == {"series": ["a"], "score": [7.5]}
    assert (piece.skipped, piece.n_series, piece.backend) == (
        (("b", "it is constant"),),
        1,
        "numba",
    )
    assert piece.arrays["curves"].tolist() == [[1, 0], [0, 1]]
    assert piece.facts == {"n_estimated": 0}
