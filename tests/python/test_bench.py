"""What `episweep bench` reports. No test asks for any speed."""

import json
import os
import statistics
import subprocess
import sys

import pytest
from helpers import SWEEPS, cli, files_here, needs_emulator, on_emulator, refusal, sets

QUICK = ["bench", "--seconds", "0.03", "--backend", "cpu"]


def test_each_count_of_threads_has_its_medians_and_spreads():
    report = json.loads(cli(*QUICK, "--json", "--threads", "1,2", "--repeats", "4").stdout)
    results = report["results"]
    assert [(row["precision"], row["threads"]) for row in results] == [
        (precision, threads) for precision in ("double", "single") for threads in (1, 2)
    ]
    for row in results:
        for kind, rate in [("elapsed_seconds", "end_to_end_per_second"), ("cpu_seconds", "per_cpu_second")]:
            each = row[kind]["each"]
            assert len(each) == 4 and row[kind]["median"] == pytest.approx(statistics.median(each))
            assert row[kind]["spread"] == pytest.approx((max(each) - min(each)) / statistics.median(each))
            assert row[rate] == pytest.approx(row["scenarios"] / statistics.median(each))
        assert row["kernel_only_per_second"] >= row["end_to_end_per_second"]
    assert report["host_ceilings"] == report["gpu_over_cpu"] == []
    assert all(report[key] for key in ("processor", "compiler", "simd", "cores", "memory_bytes", "episweep_commit"))


def test_the_host_ceiling_is_there_on_request():
    assert "ceiling" not in cli(*QUICK, "--repeats", "1").stdout
    ceilings = json.loads(cli(*QUICK, "--json", "--ceiling", "--repeats", "1").stdout)["host_ceilings"]
    assert [row["stored"] for row in ceilings] == ["all outcomes, all inputs", "3 outcomes, 0 inputs"]
    assert all(row["per_second"] > 0 for row in ceilings)
    assert "host ceiling" in cli("bench", SWEEPS / "brazil.toml", "--ceiling", "--folder", ".").stdout
    assert files_here() == []


def test_it_says_what_a_gpu_would_send_down():
    slim = sets("output.paths=[]", "output.inputs=[]")
    report = json.loads(cli("bench", SWEEPS / "models" / "two-sector.toml", *slim, "--ceiling", "--json").stdout)
    # Three outcomes, the residual, five whole numbers and three flags.
    assert report["host_ceilings"][0]["bytes_down"] == 4 * 8 + 5 * 4 + 3


def test_a_summary_is_sized_by_seconds_and_keeps_its_tolerance():
    settings = sets("summary.keep=16", "output.outcomes=['deaths']", "tolerance=1e-6", "precision=double")
    report = json.loads(cli("bench", SWEEPS / "box.toml", "--seconds", "0.05", "--json", *settings).stdout)
    (row,) = (row for row in report["results"] if row["backend"] == "cpu")
    assert row["stored"].startswith("a summary of") and row["tolerance"] == 1e-6 and row["scenarios"] != 2**20
    assert "has none" in refusal("bench", SWEEPS / "brazil.toml", "--seconds", "1")


def test_a_busy_machine_gets_a_warning():
    rivals = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in os.sched_getaffinity(0)]
    try:
        result = cli("bench", "--seconds", "0.3", "--backend", "cpu", "--json", *sets("precision=double"))
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()
    assert "warning: the machine was busy" in result.stderr
    assert json.loads(result.stdout)["warnings"][0].startswith("the machine was busy")


@needs_emulator
def test_with_a_gpu_it_gives_the_ratio_how_busy_it_was_and_the_ceiling():
    report = json.loads(on_emulator("bench", SWEEPS / "brazil.toml", "--json").stdout)
    gpu, cpu = report["results"][::2]
    assert (gpu["backend"], cpu["backend"]) == ("cuda", "cpu") and "card_busy_share" not in cpu
    assert 0 < gpu["card_busy_share"] <= 1 and report["gpus"][0]["name"] == "emulated" and report["host_ceilings"]
    ratio = gpu["end_to_end_per_second"] / cpu["end_to_end_per_second"]
    assert report["gpu_over_cpu"][0]["ratio"] == pytest.approx(ratio)
    assert "times as fast as the CPU" in on_emulator("bench", SWEEPS / "brazil.toml").stdout


def test_a_summary_has_a_host_ceiling():
    summary = sets("summary.keep=100", "sample.count=3000", "horizon=120", "output.outcomes=['deaths', 'peak_week']")
    said = cli("bench", SWEEPS / "box.toml", *summary, "--repeats", "1", "--ceiling", "--json", "--folder", ".").stdout
    assert json.loads(said)["host_ceilings"][0]["scenarios"] == 3000 and files_here() == []
