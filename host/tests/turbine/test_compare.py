import contextlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from headrace import Quantity, Result, Term
from headrace.core.errors import InputError
from headrace.formats.result_file import read_result
from headrace.turbine.comparison import compare_results


def minimal(value, u95, method="a", **more):
    return {
        "method": method,
        "discharge": {"value": value, "u95": u95, "unit": "m3/s"},
        "budget": [{"source": "all", "u95": u95}],
        "quality": {"level": "good", "messages": []},
        **more,
    }


@pytest.fixture
def compare(cli, tmp_path):
    def run(*documents, encoding="utf-8"):
        paths = [tmp_path / f"{number}.json" for number in range(len(documents))]
        for path, document in zip(paths, documents, strict=True):
            text = document if isinstance(document, str) else json.dumps(document, indent=2)
            path.write_text(text, encoding, newline="\r\n")
        return cli("compare", *paths, "--json")

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_two_methods_that_agree(compare, encoding):
    result = compare(minimal(10, 0.3), minimal(10.49, 0.4, "b"), encoding=encoding).json
    assert result["agree"] is True
    assert result["discharge"]["value"] == pytest.approx(10 + 0.49 * 0.36)
    assert result["discharge"]["u95"] == pytest.approx(0.24)
    assert result["pairs"][0]["difference"]["u95"] == pytest.approx(0.5)


def test_disagreement_is_a_warning_and_widens_the_mean(compare):
    result = compare(minimal(10, 0.3), minimal(10.51, 0.4, "b")).json
    assert (result["agree"], result["quality"]["level"]) == (False, "warning")
    assert result["discharge"]["u95"] == pytest.approx(0.24 * 1.02 * 1.96, rel=1e-3)


def test_repeats_of_one_method_do_not_average_its_errors_away(compare):
    result = compare(minimal(10, 0.3), minimal(10.1, 0.3)).json
    assert result["discharge"]["u95"] == pytest.approx(0.3)


def test_a_doubtful_result_taints_the_mean(compare):
    doubtful = minimal(10, 0.3, quality={"level": "warning", "messages": ["Clipped."]})
    quality = compare(doubtful, minimal(10, 0.3, "b")).json["quality"]
    assert quality == {"level": "warning", "messages": ["0.json: Clipped."]}


def test_our_own_results_are_read_back(cli, compare, examples):
    stored = cli("efficiency", examples / "turbine-test.csv", "--json").json
    assert compare(stored, stored).json["best_efficiency"] == pytest.approx(
        stored["best_efficiency"]
    )


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (minimal(10, 0.3, format="headrace-result", version=2), "format version 2"),
        (minimal(10, 0), "above zero"),
        (minimal(None, 0.3), "above zero"),
        (minimal("10", 0.3), "'value' must be a number"),
        (minimal(10, True), "'u95' must be a number"),
        (minimal(10, 0.3, discharge=10), "in 'discharge'"),
        (minimal(10, 0.3, discharge={"value": 1, "u95": 1, "unit": "kg"}), "'kg'"),
        (minimal(10, 0.3, quality={"level": "fine"}), "'level'"),
        ({"method": "weights"}, "no 'discharge'"),
        ('{"discharge": 1, "discharge": 2}', "twice"),
        ('{\n"method": ', "line 2"),
        pytest.param("[" * 100_000, "nested", id="nested"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(compare, document, words):
    outcome = compare(minimal(10, 0.3), document)
    assert outcome.code == 2
    assert "1.json" in outcome.err
    assert words in outcome.err


KEYS = [
    "discharge",
    "value",
    "u95",
    "unit",
    "budget",
    "quality",
    "level",
    "messages",
    "version",
    "left_out",
    "source",
]
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["good", "cfs"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner),
    max_leaves=8,
)


@given(key=st.sampled_from(KEYS), value=JSON)
def test_any_json_is_read_or_refused(tmp_path_factory, key, value):
    path = tmp_path_factory.getbasetemp() / "any.json"
    path.write_text(json.dumps({**minimal(10, 0.3), key: value}))
    with contextlib.suppress(InputError):
        result = read_result(path)
        assert result.discharge is None or result.discharge.unit == "m3/s"


def made(value, u95=0.3, method="a", budget=None, **others):
    quantities = {"discharge": Quantity(value, u95, "m3/s"), **others}
    return Result(method, "", quantities, budget or [Term("all", u95)])


def test_the_warning_names_the_pair_that_is_farthest_apart():
    values = {"low": 10, "near": 10.1, "far": 11}
    result = compare_results({name: made(value, method=name) for name, value in values.items()})
    assert result.quality.level == "warning"
    assert result.quality.messages[0].startswith("low and far differ by 2.36 times")


@pytest.mark.parametrize(("shared", "level"), [(False, "good"), (True, "caution")])
def test_repeats_whose_budgets_hide_their_scatter_are_a_caution(shared, level):
    budget = [Term("all", 0.3, shared=shared)]
    result = compare_results({"a": made(10, budget=budget), "b": made(10.1, budget=budget)})
    assert (result.agree, result.quality.level) == (True, level)


@pytest.mark.parametrize(("u95", "level"), [(1.0, "good"), (1.1, "caution")])
def test_an_agreement_by_width_is_a_caution(u95, level):
    assert compare_results({m: made(10, u95, m) for m in "ab"}).quality.level == level


@pytest.mark.parametrize(
    ("key", "total", "is_used"),
    [("discharge", 0.312, True), ("discharge", 0.33, False), ("speed", 0.3, False)],
)
def test_a_budget_counts_only_for_the_quantity_that_it_sums_to(key, total, is_used):
    budget = [Term("scatter", 0.6 * total, shared=False), Term("width", 0.8 * total)]
    results = {
        str(value): made(value, budget=budget, speed=Quantity(value, 0.3, "m/s"))
        for value in (10, 10.1)
    }
    difference = compare_results(results, quantity=key).pairs[0].difference
    assert difference.u95 == pytest.approx(2**0.5 * 0.3 * (0.6 if is_used else 1))


def test_a_missing_quantity_and_too_many_results_are_named():
    with pytest.raises(InputError, match=r"has no 'k' to compare\. It has discharge"):
        compare_results({"a": made(10), "b": made(10)}, quantity="k")
    with pytest.raises(InputError, match="2 to 100 results, not 101"):
        compare_results({str(number): made(10) for number in range(101)})


def test_the_plot_and_the_table_show_each_result_against_the_mean():
    plot, table, _ = compare_results({"a": made(9.9, 0.5), "b": made(10.1, 0.5, "b")}).exhibits
    band, line, *points = plot.marks
    assert (band.low, band.high) == pytest.approx((10 - 0.5 / 2**0.5, 10 + 0.5 / 2**0.5))
    assert [*line.x, *line.y] == pytest.approx([0.5, 2.5, 10, 10])
    assert [(*point.x, *point.y) for point in points] == [(1, 9.9), (2, 10.1)]
    assert [row[3:5] for row in table.rows] == [pytest.approx((d, 0.5)) for d in (-0.01, 0.01)]
    assert plot.y.label == "Discharge"
