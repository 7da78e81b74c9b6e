import json

import jax
import pytest

import jtrend


def test_critical_values_as_json_and_a_saved_file(cli, tmp_path):
    path = tmp_path / "null.npz"
    status, out, _ = cli(
        "null", "record-inversion", "--n", 20, "--option", "method=exact", "--alpha", 0.05,
        "--format", "json", "--output", path,
    )  # fmt: skip
    assert status == 0
    assert json.loads(out)[0]["upper"] == -67
    assert jtrend.NullDistribution.load(path).critical_value(0.01) == -56


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["kendall", "--n", 9], "choose from"),
        (["mann_kendall"], "--n"),
        (["mann_kendall", "--n", 9, "--format", "xml"], "xml"),
        (["mann_kendall", "--n", 9, "--option", "window"], "NAME=VALUE"),
        (["mann_kendall", "--n", 9, "--option", "correction=none"], "hamed-rao"),
        (["mann_kendall", "--n", 9, "--n-sims", "1e15"], "n_sims"),
        (["mann_kendall", "--n", 9, "--alpha", 5], "--alpha"),
        (["mann_kendall", "--n", 9, "--output", "absent/null.npz"], "folder"),
    ],
)
def test_bad_input_gets_one_line(cli, arguments, cause):
    status, out, err = cli("null", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_bench_names_the_device_and_three_rates(cli):
    status, out, _ = cli("bench", "--n", 32, "--series", 4, "--n-sims", 500)
    assert status == 0
    assert out.startswith("Device: ")
    assert out.count("series/s") == 3


def test_bench_as_json_names_the_machine_and_times_every_route(cli):
    status, out, _ = cli("bench", "--n", 32, "--series", 4, "--n-sims", 500, "--format", "json")
    report = json.loads(out)
    assert status == 0
    assert report["packages"]["jax"] == jax.__version__
    assert (report["platform"], report["n"]) == (jax.default_backend(), 32)
    assert len({(timing["job"], timing["input"]) for timing in report["timings"]}) == 7
    for timing in report["timings"]:
        assert timing["series_per_second"] == timing["series"] / timing["warm_seconds"]
