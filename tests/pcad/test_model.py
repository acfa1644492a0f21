import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.storage import save_arrays

from .oracles import direct_correlations, planted

VERSION_1 = Path(__file__).with_name("model_v1.npz")
VERSION_2 = VERSION_1.with_name("model_v2.npz")


@pytest.fixture(scope="module")
def curves():
    return planted()[0]


@pytest.fixture(scope="module")
def model(curves):
    return te.PCAD().fit(curves)


def test_scores_follow_equations_2_and_3(backend, curves):
    model = te.PCAD(3, sample_size=20, n_init=1, backend=backend).fit(curves)
    direct = direct_correlations(curves, model.cluster_centers_)
    best = direct.max(axis=2)
    assert sorted(model.cluster_sizes_) == [5, 9, 14]
    np.testing.assert_allclose(model.score_samples(curves), best @ np.bincount(best.argmax(1)) / 28)
    table = model.rank(curves)
    assert table["rank"].tolist() == list(range(1, 29))
    assert table["score"].is_monotonic_increasing
    np.testing.assert_allclose(table["local_score"], best.max(axis=1)[table["series"]])
    chosen = direct[table["series"], table["cluster"], table["shift"]]
    np.testing.assert_allclose(chosen, table["local_score"])


def test_rotating_scaling_and_offsetting_leave_the_score_alone(backend, curves):
    model = te.PCAD(3, n_init=1, backend=backend).fit(curves)
    moved = [np.roll(curve, 3 * row) * (row + 0.01) - 1e4 for row, curve in enumerate(curves)]
    np.testing.assert_allclose(model.score_samples(moved), model.score_samples(curves), atol=1e-9)
    refitted = te.PCAD(3, n_init=1, backend=backend).fit(moved)
    np.testing.assert_allclose(
        refitted.score_samples(curves), model.score_samples(curves), atol=1e-9
    )


@pytest.mark.parametrize("weighting", ["share", "gaussian"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_score_does_not_depend_on_the_other_curves(curves, weighting, dtype):
    model, curves = te.PCAD(3, weighting=weighting).fit(curves), curves.astype(dtype)
    alone = np.concatenate([model.score_samples(curve) for curve in curves])
    np.testing.assert_array_equal(alone, model.score_samples(curves))


@pytest.mark.parametrize("criterion", ["bic", "plain-bic"])
@pytest.mark.parametrize("sizes", [(40,), (30, 20), (30, 20, 10)])
def test_bic_finds_the_number_of_shapes(criterion, sizes):
    model = te.PCAD(criterion, max_clusters=6).fit(planted(sizes)[0])
    assert model.n_clusters_ == model.bic_.idxmax() == len(sizes)


def test_an_odd_curve_gets_no_centroid_of_its_own():
    curves, _ = planted((40, 30, 1))
    assert te.PCAD("plain-bic", max_clusters=4).fit(curves).n_clusters_ == 3
    model = te.PCAD(max_clusters=4).fit(curves)
    assert model.n_clusters_ == 2
    assert model.rank(curves).sort_values("local_score")["series"].iloc[0] == 70


def test_bic_is_not_misled_by_smoothing():
    data, truth = te.simulate.periodic_stars(90, 150, n_odd=0)
    folded = te.fold(data, period=truth["period"].to_numpy(), id="id", time="time", value="mag")
    assert te.PCAD().fit(folded).n_clusters_ == 2
    assert te.PCAD("plain-bic").fit(folded).n_clusters_ > 2


def test_a_local_anomaly_is_found_where_the_global_score_misses_it():
    curves, _ = planted((30, 10))
    curves[7] += np.random.default_rng(0).normal(0, 0.4 * curves[7].std(), 32)
    model = te.PCAD(2).fit(curves)
    assert 7 not in model.rank(curves, top=10)["series"].tolist()
    local = model.rank(curves, per_cluster=2).set_index(["cluster", "local_rank"])["series"]
    assert sorted(local.index) == [(0, 1), (0, 2), (1, 1), (1, 2)]
    assert local[0, 1] == 7


def test_gaussian_weighting_follows_pn_means():
    curves, _ = planted((60, 25, 15))
    exact = te.pn_means(curves)
    share, gaussian = (
        te.PCAD(3, weighting=w).fit(curves).score_samples(curves) for w in ("share", "gaussian")
    )
    assert np.abs(gaussian - exact).max() < 0.01 < np.abs(share - exact).max()


def test_the_sample_is_seeded_and_passes_over_unusable_curves(curves):
    holed = np.where(np.arange(28)[:, None] % 4, np.nan, curves)
    with pytest.warns(UserWarning, match=r"21 unusable curves.*and 11 more"):
        model = te.PCAD(7, sample_size=7).fit(holed)
    assert (len(model.skipped_), model.cluster_sizes_.tolist()) == (21, [1] * 7)
    first, again, other = (te.PCAD(1, 5, seed).fit(curves).cluster_centers_ for seed in (0, 0, 1))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_frame_has_a_curve_in_each_row(model, curves):
    frame = pd.DataFrame(curves, [f"star {row}" for row in range(28)]).astype({3: "Float64"})
    frame.loc["star 4"] = 2.0
    with pytest.warns(UserWarning, match="curve 'star 4': it is constant"):
        scores = model.score_samples(frame)
    with pytest.warns(UserWarning, match="curve 'star 4': it is constant"):
        table = model.rank(frame).set_index("series")
    assert np.isnan(scores).tolist() == [row == 4 for row in range(28)]
    np.testing.assert_allclose(table["score"][frame.index.drop("star 4")], np.delete(scores, 4))
    assert model.detect(frame).skipped["series"].tolist() == ["star 4"]


def test_device_curves_are_scored_where_they_are(machine, cupy, curves, model):
    many = np.tile(curves, (4, 1))
    on_device = cupy.asarray(many)
    model.score_samples(on_device[:1])  # past the self-check
    before = machine.downloaded_bytes
    scores = model.score_samples(on_device)
    assert machine.downloaded_bytes - before < many.nbytes / 4
    np.testing.assert_allclose(scores.get(), model.score_samples(many))


def test_device_curves_give_device_arrays(cupy, curves):
    for call in (
        lambda X: te.PCAD(max_clusters=3, n_init=1).fit(X).score_samples(X),
        lambda X: te.cross_correlate(X, curves[:2]).shift,
        te.pn_means,
        te.PCAD(2, n_init=1).fit_predict,
        te.PKMeans(2, n_init=1).fit_predict,
        te.PKMeans(2, n_init=1).fit_transform,
    ):
        np.testing.assert_allclose(call(cupy.asarray(curves)).get(), call(curves))


@pytest.mark.parametrize("estimator", [te.PCAD(3, seed=2), te.PKMeans(3, seed=2)], ids=repr)
def test_scikit_learn_conventions(estimator, curves):
    from sklearn.base import clone
    from sklearn.exceptions import NotFittedError
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import FunctionTransformer

    method = "score_samples" if isinstance(estimator, te.PCAD) else "predict"
    pipeline = clone(make_pipeline(FunctionTransformer(np.negative), estimator))
    assert pipeline[-1].get_params() == estimator.get_params()
    with pytest.raises(NotFittedError, match="not fitted"):
        getattr(estimator, method)(curves)
    pipeline.set_params(**{f"{pipeline.steps[-1][0]}__n_clusters": 2}).fit(curves)
    direct = pickle.loads(pickle.dumps(type(estimator)(2, seed=2).fit(-curves)))
    np.testing.assert_array_equal(
        getattr(pipeline, method)(curves), getattr(direct, method)(-curves)
    )
    assert repr(direct) == f"{type(estimator).__name__}(n_clusters=2, seed=2)"
    with pytest.raises(ValueError, match="no parameter 'k'"):
        direct.set_params(k=1)


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"n_clusters": 29}, "more clusters than the 28 usable curves"),
        ({"n_clusters": 5, "sample_size": 4}, "raise sample_size"),
        ({"n_clusters": 0}, "n_clusters must be at least 1"),
        ({"n_clusters": "aic"}, "n_clusters must be a number"),
        ({"weighting": "even"}, "weighting must be"),
        ({"contamination": 0.6}, "contamination must be at most"),
        ({"seed": None}, "seed must be"),
    ],
)
def test_bad_parameters_are_refused_by_fit(curves, params, cause):
    model = te.PCAD(**params)
    with pytest.raises(ValueError, match=cause):
        model.fit(curves)


def test_bad_curves_are_refused(model, curves):
    with pytest.raises(ValueError, match=r"length 31, but the model was fitted to .* length 32"):
        model.score_samples(curves[:, 1:])
    with pytest.raises(ValueError, match="unequal lengths"):
        te.PCAD().fit([curves[0], curves[1, 1:]])
    with pytest.raises(ValueError, match=r"no usable curve.*flat"):
        te.PCAD().fit(np.ones((3, 8)))
    with pytest.raises(ValueError, match="flat"):
        model.score_samples(np.ones(32))
    with pytest.raises(ValueError, match="two curves named 0"):
        model.rank(pd.concat([pd.DataFrame(curves)] * 2))
    with pytest.raises(ValueError, match="column 'name' must hold real numbers"):
        model.rank(pd.DataFrame(curves).assign(name="x"))


def test_a_saved_model_scores_alike(tmp_path, curves):
    model = te.PCAD(np.int64(3), None, weighting="gaussian").fit(curves)
    model.save(tmp_path / "model.pcad")
    loaded = te.PCAD.load(tmp_path / "model.pcad")
    assert loaded.get_params() == model.get_params()
    pd.testing.assert_frame_equal(loaded.rank(curves), model.rank(curves), check_exact=True)
    pd.testing.assert_series_equal(loaded.bic_, model.bic_)


@pytest.mark.parametrize("path", [VERSION_1, VERSION_2], ids=lambda path: path.stem)
def test_stored_files_keep_their_scores(curves, path):
    model = te.PCAD.load(path)
    best = direct_correlations(curves, model.cluster_centers_).max(axis=2)
    np.testing.assert_allclose(model.score_samples(curves), best @ [14, 9, 5] / 28)


def test_only_version_2_holds_the_offset(curves, tmp_path):
    assert (te.PCAD.load(VERSION_2).predict(curves) == -1).sum() == 3
    te.PCAD.load(VERSION_1).save(tmp_path / "again.npz")
    model = te.PCAD.load(tmp_path / "again.npz")
    with pytest.raises(ValueError, match="fit it again, or set its offset_"):
        model.predict(curves)
    model.offset_ = 2
    assert (model.predict(curves) == -1).all()


def test_it_is_an_outlier_detector(backend):
    from sklearn.base import is_outlier_detector

    curves, kinds = planted((22, 16, 2))
    model = te.PCAD(2, n_init=1, backend=backend)
    labels, scores = model.fit_predict(curves), model.score_samples(curves)
    assert np.flatnonzero(labels == -1).tolist() == sorted(scores.argsort()[:2])
    assert (labels[kinds == 0] == 1).all()
    assert is_outlier_detector(model)
    assert model.offset_ == pytest.approx(np.quantile(scores, 0.05))
    np.testing.assert_allclose(model.decision_function(curves), scores - model.offset_)
    best = direct_correlations(curves, model.cluster_centers_).max(axis=2)
    np.testing.assert_allclose(model.transform(curves), np.sqrt(2 - 2 * best))
    assert (model.set_params(contamination=0.25).fit_predict(curves) == -1).sum() == 10
    with pytest.warns(UserWarning, match="constant"):
        assert model.predict([curves[0], np.ones(32)]).tolist() == [1, -1]


def test_a_damaged_or_newer_file_is_refused(tmp_path):
    path, whole = tmp_path / "model.npz", VERSION_1.read_bytes()
    for content in (b"", whole[:-200], whole[:900] + b"\xff\xff" + whole[902:]):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="damaged"):
            te.PCAD.load(path)
    with np.load(VERSION_1) as archive, path.open("wb") as file:
        np.savez(file, **{**archive, "sizes": archive["sizes"][1:]})
    with pytest.raises(ValueError, match="damaged"):
        te.PCAD.load(path)
    save_arrays(path, "PCAD model", 2, {}, {})
    with pytest.raises(ValueError, match="damaged"):
        te.PCAD.load(path)
    save_arrays(path, "PCAD model", 3, {}, {})
    with pytest.raises(ValueError, match="version 3"):
        te.PCAD.load(path)


def test_the_overview_shows_shares_and_lays_the_centroid_over_the_curve(model, curves):
    frame = pd.DataFrame(curves, [rf"$\bad{row}$" for row in range(28)])
    figure = model.detect(frame).plot(top=2)
    figure.canvas.draw()
    panels = [axes for axes in figure.axes if axes.get_visible()]
    assert len(panels) == 5
    assert "50.0%" in panels[0].get_title()
    centroid, curve = (line.get_ydata()[:-1] for line in panels[-1].lines)
    assert centroid @ curve > 0.98


def test_eclipsing_stars_stand_out_in_a_real_survey(real_data):
    folder = real_data / "astro/catalina_periodic"
    labels = pd.read_csv(folder / "labels.csv", dtype={"id": str}, index_col="id")
    folded = te.fold(te.read(folder / "lightcurves.parquet"), period=labels["period"]).to_frame()
    kinds = labels["class"][folded.index]
    mix = pd.concat([folded[kinds == "RRab"], folded[kinds.isin(["EA", "Ecl"])][::35]])
    top = te.PCAD(4).fit(mix).rank(mix, top=35)
    assert (kinds[top["series"]] != "RRab").mean() > 0.9
