"""The benchmark's own arithmetic, with a stand-in for the peer."""

import json
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
import peers
from measure import Usage, measure

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="measures with wait4")


@pytest.fixture
def case(tmp_path):
    timing = {"cpu_s_per_evaluation": 0.01, "fit_cpu_s": 8, "hessian_cpu_s": 4, "total_cpu_s": 20}
    known = {"timing": timing, "n_parameters": 100}
    (tmp_path / "expected.json").write_text(json.dumps(known), encoding="utf-8")
    (tmp_path / "gmacs.dat").touch()
    return tmp_path


def test_a_commands_children_count_towards_its_memory():
    child = [sys.executable, "-c", "b'x' * 900_000_000"]
    assert measure(sys.executable, "-c", f"import subprocess; subprocess.run({child})")[1] > 900
    with pytest.raises(RuntimeError, match="why"):
        measure(sys.executable, "-c", "raise SystemExit('why')")


def test_recorded_times_are_scaled_by_the_calibration_job(case):
    assert peers.recorded(case, peers.GMACS_CALIBRATION / 2) == pytest.approx((0.005, 4, 6, 10))


def test_a_peer_runs_in_a_copy_and_its_start_is_not_charged_to_a_gradient(case, monkeypatch):
    def stand_in(*command, cwd, check):
        assert Path(cwd) != case and (Path(cwd) / "gmacs.dat").exists()
        if "-stopAfterFnCall" in command:
            return Usage(1 + 0.01 * command[-1], 0, "")
        return Usage(8 if "-nohess" in command else 20, 0, "")

    monkeypatch.setattr(peers, "measure", stand_in)
    assert peers.side_by_side(case, Path("gmacs")) == pytest.approx((0.01, 8, 12, 20))
