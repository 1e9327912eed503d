"""A made-up ASAP3 file with every option, against ASAP's objective as written out again here."""

import numpy as np
import pytest

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.kernel.objective import evaluate
from percid.cli.main import main
from pipelines.errors import SettingsError
from pipelines.importing.asap3 import convert, translate
from pipelines.importing.draft import Units

Y, A, FIRST = 12, 5, 2001
AGES, YEARS = np.arange(1, A + 1), FIRST + np.arange(Y)
PHASES = ("f", "f_steps", "recruits", "numbers", "q", "q_steps", "scale", "steepness")


def selectivity_rows(weight):
    starts = [0.2, 0.6, 1, 0.8, 0.7, 2, 0.6, 1.5, 0.5, 4, 1]
    return [[start, -1 if at == 2 else 2, weight, 0.4] for at, start in enumerate(starts)]


def phases(*off):
    return [-1 if name in off else 1 for name in PHASES]


def made_up_file(**changes):
    """Two fleets, three selectivity blocks and three indices, in the file's order."""
    draw = np.random.default_rng(5).uniform
    at_age = np.array([1, 2, 2, 1, 0.5])

    def index(values):
        return np.column_stack(
            [YEARS, values, draw(0.2, 0.4, Y), at_age * draw(1, 2, (Y, A)), np.full(Y, 15)]
        )

    def removals(size):
        return np.dstack([at_age * draw(1, 2, (2, Y, A)), size * draw(1, 1.5, (2, Y))])

    fields = {
        "sizes": [Y, FIRST, A, 2, 3, 3],
        "m": draw(0.2, 0.3, (Y, A)),
        "fecundity": 0,
        "spawning_time": 0.3,
        "maturity": np.tile([0.1, 0.5, 0.9, 1, 1], (Y, 1)),
        "weight_count": 3,
        "weights": 0.4 * AGES * draw(0.9, 1.1, (3, Y, A)),
        "pointers": [1, 2, 2, 3, 1, 1, 3, 2],
        "blocks": [[1] * 6 + [2] * 6, [3] * 9 + [1] * 3],
        "block_forms": [1, 2, 3],
        "block_rows": [selectivity_rows(weight) for weight in (0, 0.5, 2)],
        "fleet_ages": [[1, 1], [A, A]],
        "reported": [2, 4, 2],
        "constants": 0,
        "release_mortality": [0.4, 1],
        "landings": removals(500),
        "discards": removals(30) * np.array([1, 0])[:, None, None],
        "released": [np.tile([0.8, 0.4, 0.1, 0.1, 0], (Y, 1)), np.zeros((Y, A))],
        "total_units": [1, 2, 2],
        "age_units": [2, 1, 2],
        "index_weights": [2, 3, 1],
        "months": [4.5, -1, 10],
        "links": [-1, 2, -1],
        "index_forms": [2, 1, 1],
        "index_ages": [[1, 1, 2], [A, A, 4]],
        "fits_ages": [1, 1, 1],
        "used": [1, 1, 1],
        "index_rows": [selectivity_rows(weight) for weight in (1, 0, 0)],
        "indices": [
            index(draw(2, 3, Y)),
            index(draw(5, 8, Y)),
            index([3, 4, -999, 0, 5, 4, 3, 4, 5, 3, 4, 4]),
        ],
        "phases": phases("q_steps"),
        "recruit_cv": [0.3] * 4 + [0.6] * 8,
        "index_lambda": [1, 0.5, 2],
        "removal_lambda": [[1, 3], [2, 1]],
        "removal_cv": draw(0.05, 0.2, (2, Y, 2)),
        "removal_sizes": np.full((2, Y, 2), 30),
        "f_penalty": [[0, 2], [0.5, 0.5]],
        "f_step_penalty": [[0.5, 0], [0.4, 0.4]],
        "numbers_penalty": [0.7, 0.5],
        "recruit_lambda": 0.8,
        "q_penalty": [[1, 0, 0], [0.9, 1, -1]],
        "q_step_penalty": [[1, 2, 0.5], [0.1, 0.1, 0.2]],
        "steepness_penalty": [1, 0.2],
        "scale_penalty": [0.5, 0.9],
        "numbers_target": 1,
        "numbers": [2000, 1500, 900, 500, 600],
        "f": [0.15, 0.2],
        "q": [0.001, 0.002, 0.003],
        "scale_is_recruits": 0,
        "scale": 9000,
        "steepness": 0.7,
        "ceiling": 5,
        "ignore_guesses": 0,
        "projection": [0, 1, 1, FIRST + Y, FIRST + Y, -1, 3, -99, 1],
        "output": [0, 0, 1000, 200, 1, 0, FIRST, FIRST, 1],
        "end": -23456,
    }
    assert changes.keys() <= fields.keys()
    return {name: np.array(values, dtype=float) for name, values in (fields | changes).items()}


def text_of(fields):
    lines = []
    for name, values in fields.items():
        rows = np.atleast_1d(values)
        lines += [
            f"# {name}",
            *(" ".join(map(repr, row)) for row in rows.reshape(-1, rows.shape[-1]).tolist()),
        ]
    return "\n".join([*lines, "#$Trawl", "#$Long line", "#$Spring", "#$CPUE", "#$Caf\u00e9 survey", ""])


def saved(folder, text, encoding="utf-8"):
    (folder / "cod.dat").write_bytes(text.encode(encoding))
    return folder / "cod.dat"


def normal(residuals, cv, weight=1.0):
    return weight * np.sum(np.square(residuals) / (2 * np.log1p(np.square(np.where(cv > 0, cv, 100)))))


def multinomial(observed, predicted, sizes):
    shares = predicted / predicted.sum(axis=1, keepdims=True)
    counts = sizes[:, None] * observed / observed.sum(axis=1, keepdims=True)
    return -np.sum(counts * np.log(np.where(shares > 0, shares, 1)))


def asap_objective(file, value):
    """Less its constants, in the file's units. `value` has percid's parameters by their labels."""
    on, cost = dict(zip(PHASES, file["phases"] > 0, strict=True)), 0.0

    def selectivity(owner, form, rows):
        nonlocal cost
        curve = ("age50", "width", "falling_age50", "falling_width")
        keys = [(f"selectivity {name}", owner, None, None) for name in curve]
        keys, rows = {
            1: ([("selectivity", owner, None, age) for age in AGES], rows[:A]),
            2: (keys[:2], rows[A : A + 2]),
            3: (keys, rows[A + 2 :]),
        }[form]
        p = np.array([value.get(key, row[0]) for key, row in zip(keys, rows, strict=True)])
        cost += sum(normal(np.log(each / row[0]), row[3], row[2]) for each, row in zip(p, rows, strict=True))
        if form == 1:
            return p
        shape = (
            1 / (1 + np.exp((p[0] - AGES) / p[1])) / (1 + np.exp((AGES - p[2]) / p[3]) if form == 3 else 1)
        )
        return shape / shape.max()

    forms = zip(file["block_forms"], file["block_rows"], strict=True)
    blocks = np.array([selectivity(f"block_{at}", *form) for at, form in enumerate(forms, 1)])
    fleet_selectivity, f = blocks[file["blocks"].astype(int) - 1], np.empty((2, Y))
    for g, name in enumerate(("trawl", "long_line")):
        steady = value.get(("mean catchability", name, None, None), file["f"][g])
        f[g] = [value["F", name, year, None] if on["f_steps"] else steady for year in YEARS]
        cost += normal(np.log(f[g, 0] / file["f"][g]), *file["f_penalty"][::-1, g])
        cost += normal(np.diff(np.log(f[g])), *file["f_step_penalty"][::-1, g])
    caught = f[:, :, None] * fleet_selectivity
    cost += 1000 * np.sum(np.fmax(caught.max(axis=2) - file["ceiling"], 0) ** 2)
    killed = [
        caught * (1 - file["released"]),
        caught * file["released"] * file["release_mortality"][:, None, None],
    ]
    z, n = file["m"] + np.sum(killed, axis=(0, 1)), np.empty((Y, A))
    n[:, 0] = [value["recruits", "", year, None] / 1000 for year in YEARS]
    n[0, 1:] = file["numbers"][1:]
    if on["numbers"]:
        n[0, 1:] = [value["first-year numbers", "", None, age] / 1000 for age in AGES[1:]]
    for y in range(1, Y):
        alive = n[y - 1] * np.exp(-z[y - 1])
        n[y, 1:] = alive[:-1]
        n[y, -1] += alive[-1]

    def survivors(rates):
        return np.exp(rates - np.cumsum(rates)) / np.append(np.ones(A - 1), 1 - np.exp(-rates[-1]))

    weights = file["weights"][file["pointers"].astype(int) - 1]
    output = file["maturity"] * (1 if file["fecundity"] else weights[-2])
    ssb = n * output * np.exp(-file["spawning_time"] * z)
    phi = np.sum(survivors(file["m"][-1]) * output[-1] * np.exp(-file["spawning_time"] * file["m"][-1]))
    guess = file["scale"] / (1 if file["scale_is_recruits"] else phi)
    r0 = value["unfished recruits", "", None, None] / 1000 if on["scale"] else guess
    h = value["steepness", "", None, None] if on["steepness"] else file["steepness"]
    cost += normal(np.log(r0 / guess), *file["scale_penalty"][::-1])
    cost += normal(np.log(h / file["steepness"]), *file["steepness_penalty"][::-1])
    parents = np.append(ssb[0, 1:].sum(), ssb[:-1].sum(axis=1))
    expected = 4 * h * r0 * parents / (phi * r0 * (1 - h) + (5 * h - 1) * parents)
    deviations = np.log(n[:, 0] / expected)
    cost += file["recruit_lambda"] * (
        normal(deviations, file["recruit_cv"]) + file["constants"] * np.log(expected).sum()
    )
    cost += 0.5 * (deviations.mean() / 1e-3) ** 2  # how percid holds their sum at 0
    if on["numbers"]:
        target = expected[0] * survivors(z[0]) if file["numbers_target"] == 1 else file["numbers"]
        weight, cv = file["numbers_penalty"]
        cost += weight * (normal(np.log(n[0] / target), cv) + np.log(target).sum())

    mean_n = n * (1 - np.exp(-z)) / z
    for kind, g in ((0, 0), (0, 1), (1, 0)):
        seen, dead = file[("landings", "discards")[kind]][g], mean_n * killed[kind][g]
        own = slice(int(file["fleet_ages"][0, g]) - 1, int(file["fleet_ages"][1, g]))
        misses = np.log((seen[:, -1] + 1e-5) / ((dead * weights[2 * g + kind])[:, own].sum(axis=1) + 1e-5))
        cost += normal(misses, file["removal_cv"][kind, :, g], file["removal_lambda"][kind, g])
        cost += multinomial(seen[:, own], dead[:, own], file["removal_sizes"][kind, :, g])
    for i, name in enumerate(("spring", "cpue", "cafe_survey")):
        if not file["used"][i]:
            continue
        rows, month, link = file["indices"][i], file["months"][i], int(file["links"][i])
        taken = (
            selectivity(name, file["index_forms"][i], file["index_rows"][i])
            if link < 0
            else fleet_selectivity[link - 1]
        )
        fish, counted = taken * (mean_n if month < 0 else n * np.exp(-z * (month - 1) / 12)), rows[:, 1] > 0
        own = slice(int(file["index_ages"][0, i]) - 1, int(file["index_ages"][1, i]))
        in_units = {2: fish, 1: fish * file["weights"][int(file["index_weights"][i]) - 1]}
        steady = value.get(("mean catchability", name, None, None), file["q"][i] / 1000)
        q = 1000 * np.array(
            [value.get(("catchability", name, year, None), steady) for year in YEARS[counted]]
        )
        cost += normal(np.log(q[0] / file["q"][i]), *file["q_penalty"][::-1, i])
        cost += normal(np.diff(np.log(q)), *file["q_step_penalty"][::-1, i])
        total = q * in_units[file["total_units"][i]][counted, own].sum(axis=1)
        cost += normal(np.log(rows[counted, 1] / total), rows[counted, 2], file["index_lambda"][i])
        if file["fits_ages"][i]:
            fitted = in_units[file["age_units"][i]][counted, own]
            cost += multinomial(rows[counted, 3:-1][:, own], fitted, rows[counted, -1])
    return cost


OPTIONS = {
    "as it is": {},
    "likelihood constants": {"constants": 1},
    "fecundity": {"fecundity": 1},
    "narrow fleets": {"fleet_ages": [[2, 1], [4, 3]]},
    "q steps": {"phases": phases()},
    "steady F": {"phases": phases("f_steps", "q_steps")},
    "fixed F and q": {"phases": phases("f", "f_steps", "q", "q_steps")},
    "fixed curve and first year": {"phases": phases("numbers", "scale", "steepness", "q_steps")},
    "flat curve": {"phases": phases("steepness", "q_steps"), "steepness": 1, "scale_is_recruits": 1},
    "pull toward the guesses": {"numbers_target": 2},
    "no recruit penalty": {"recruit_lambda": 0},
    "low ceiling": {"ceiling": 0.1},
    "indices in part": {"used": [1, 0, 1], "fits_ages": [0, 1, 1], "index_lambda": [1, 1, 0]},
    "unfitted discards": {
        "removal_lambda": [[1, 1], [0, 0]],
        "removal_sizes": [np.full((Y, 2), 9), np.zeros((Y, 2))],
    },
}


@pytest.mark.parametrize("changes", OPTIONS.values(), ids=OPTIONS)
def test_the_objective_is_asaps_but_for_a_constant(changes, tmp_path):
    file = made_up_file(**changes)
    draft = translate(saved(tmp_path, text_of(file)), None, Units())
    model = build_model(draft.settings(), stock_data(draft.settings(), draft.records(), YEARS[-1]))
    keys, gaps = [group.label.key(member) for group, member in model.members], []
    for shifts in np.random.default_rng(1).normal(0, 0.2, (4, len(keys))):
        point = np.fmin(model.start + shifts, model.upper)
        ours = evaluate(model.layout, make_work(model.layout), point, np.empty(len(keys)), True)
        gaps.append(ours - asap_objective(file, dict(zip(keys, np.exp(point), strict=True))))
    assert np.ptp(gaps) < 2e-3


def fitted(folder, file, units=None):
    draft = translate(saved(folder, text_of(file)), None, units or Units())
    fit = fit_stock(draft.settings(), draft.records())
    assert fit.estimates.converged
    keys = [group.label.key(member) for group, member in fit.model.members]
    return fit, dict(zip(keys, np.exp(fit.estimates.optimum.parameters), strict=True))


def test_what_asap_does_not_estimate_is_held(tmp_path):
    fit, value = fitted(tmp_path, made_up_file(phases=phases("f", "q", "recruits", "steepness"), steepness=1))
    assert value["F", "long_line", FIRST, None] == pytest.approx(0.2, rel=1e-3)
    assert value["catchability", "cpue", FIRST, None] == pytest.approx(0.002 / 1000, rel=1e-3)
    assert fit.estimates.yearly["recruits"] == pytest.approx(
        value["unfished recruits", "", None, None], rel=1e-3
    )


@pytest.mark.parametrize("step_lambda", [0, 0.5])
def test_a_year_with_no_catch_keeps_asaps_least_f(step_lambda, tmp_path):
    file = made_up_file(f_step_penalty=[[0, step_lambda], [0.9, 0.9]], f_penalty=[[0, 0], [1, 1]])
    file["landings"][1, :3] = 0
    f = fitted(tmp_path, file)[0].estimates.optimum.work.level[1]
    assert np.log([f[0], f[2] / f[3]]) == pytest.approx(-15, abs=1e-3)


def test_other_units_only_rescale_the_stock(tmp_path):
    usual, other = (fitted(tmp_path, made_up_file(), units)[0] for units in (Units(), Units("fish", "lb")))
    ratios = {
        name: other.estimates.yearly[name] / usual.estimates.yearly[name] for name in ("recruits", "ssb_kg")
    }
    assert ratios["recruits"] == pytest.approx(1e-3, rel=1e-5)
    assert ratios["ssb_kg"] == pytest.approx(0.45359237e-3, rel=1e-5)


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")]
)
def test_a_file_reads_alike_however_it_was_saved(encoding, line_end, tmp_path):
    text = text_of(made_up_file())
    plain = translate(saved(tmp_path, text), None, Units())
    other = translate(
        saved(tmp_path, text.replace("\n", line_end).replace(".0 ", "\t"), encoding), None, Units()
    )
    assert other.stock_file() == plain.stock_file()
    assert other.records().at_age.equals(plain.records().at_age)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"sizes": [1e9, FIRST, A, 2, 3, 3]}, "line 2, number of years: 1000000000 must be .* from 3 to 300"),
        ({"sizes": [300, 1900, 80, 99, 999, 999]}, "natural mortality: the file ends after"),
        ({"spawning_time": 1.5}, "line 19, share of the year before spawning: 1.5 is above 1"),
        ({"spawning_time": np.nan}, "line 19, .*'nan' is no number"),
        ({"scale_penalty": [0.5, 1e-200]}, "CV of scale: 1e-200 is too near 0"),
        ({"pointers": [1, 2, 2, 3, 1, 1, 4, 2]}, "weight table pointers: 4 must be"),
        ({"months": [4, 14, 1]}, "month of index 2: 14 must be"),
        ({"index_ages": [[1, 1, 4], [A, A, 2]]}, "ages of each index: 2 must be .* from 4 to 5"),
        ({"ignore_guesses": 1}, "ignore guesses option: 1 cannot be honoured"),
        ({"removal_lambda": [[1, 0], [1, 1]]}, "lambda of landed weight: 0 cannot be honoured"),
        ({"output": [0] * 10}, "end marker: 0 should be -23456"),
        ({"released": np.ones((2, Y, A))}, "trawl has fish in 2001.* that the model cannot predict"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(changes, said, tmp_path):
    with pytest.raises(SettingsError, match=f"cod.dat.*{said}"):
        convert(saved(tmp_path, text_of(made_up_file(**changes))), None, None, None)


def test_every_fault_is_listed_at_once(tmp_path):
    file = made_up_file(
        spawning_time=1.5, months=[4, 14, 1], pointers=[1, 2, 2, 3, 1, 1, 4, 2], ceiling=np.nan
    )
    with pytest.raises(
        SettingsError, match=r"(?s)for 4 faults.*spawning.*pointers.*F ceiling.*month of index 2"
    ):
        convert(saved(tmp_path, text_of(file)), None, None, None)


def test_what_asap_passes_over_stops_nothing(tmp_path):
    plain = made_up_file(months=[1, -1, 10])
    plain["weights"][:, 0] = plain["weights"][:, 1]
    odd = made_up_file(months=[0, -1, 10], links=[-2, 2, 0], index_weights=[2, 3, 0])
    odd["weights"][:, 0] = -99
    expected, draft = (translate(saved(tmp_path, text_of(each)), None, Units()) for each in (plain, odd))
    assert draft.stock_file() == expected.stock_file()
    assert draft.records().at_age.equals(expected.records().at_age)
    assert draft.records().biology.equals(expected.records().biology)
    assert any("Spring's month is 0" in note for note in draft.notes)
    assert any("Missing spawning weights (5 of 60" in note for note in draft.notes)


def test_a_catch_at_age_in_single_fish_is_scaled_to_its_total(tmp_path):
    file = made_up_file()
    file["landings"][:, :, :-1] *= 1e5
    records = translate(saved(tmp_path, text_of(file)), None, Units()).records()
    ages = records.at_age.filter(series="trawl")
    weighed = (ages["value"] * ages["weight_kg"]).to_numpy().reshape(Y, A).sum(axis=1)
    assert weighed == pytest.approx(1000 * file["landings"][0, :, -1])


def test_a_file_cut_anywhere_is_refused_and_nothing_is_written(tmp_path, capsys):
    text = text_of(made_up_file())
    for length in range(0, text.index("-23456"), 997):
        assert main(["import", "asap3", str(saved(tmp_path, text[:length])), str(tmp_path / "cod")]) == 2
        assert "cod.dat, line" in capsys.readouterr().err
    assert not (tmp_path / "cod").exists()


def test_weights_that_look_like_grams_are_waived_only_if_the_unit_was_given(tmp_path):
    source = saved(tmp_path, text_of(made_up_file(weights=made_up_file()["weights"] * 100)))
    assumed, told = convert(source, None, None, None), convert(source, None, None, "kg")
    assert any("--weights g" in note for note in assumed.notes)
    assert "implausible_weight" not in assumed.files["percid.toml"]
    assert "implausible_weight" in told.files["percid.toml"]
