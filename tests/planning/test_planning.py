import numpy as np
import pytest

from vitalradar.cli import main
from vitalradar.planning import limits
from vitalradar.planning.budgets import BREATHING, HEART, RescueBudget, SeatBudget
from vitalradar.planning.fading import Detector, tail


@pytest.mark.parametrize(
    ("sign", "measured_db"),
    [(HEART, [0.29, -3.1, -6.2, -7.7]), (BREATHING, [15.0, 12.82, 10.41, 10.39])],
)
def test_the_seat_budget_is_within_1_5_db_of_its_papers_measurements(sign, measured_db):
    found = [SeatBudget().snr_db(range_m, sign) for range_m in (0.5, 1, 1.5, 2)]
    assert found == pytest.approx(measured_db, abs=1.5)


def test_the_rescue_budget_gives_its_papers_snr():
    found = [RescueBudget().powers(range_m).snr_db for range_m in (1, 2, 3, 4)]
    assert found == pytest.approx([43.73, 33.67, 27.12, 22.31], abs=0.02)


@pytest.mark.parametrize(
    ("m", "expected"),
    [
        ((1, 1), [0.76657, 0.27973, 0.08034]),
        ((2, 2), [0.92932, 0.33895, 0.05521]),
        ((0.5, 3), [0.71858, 0.28327, 0.0848]),
    ],
)
def test_the_fading_tail_gives_the_checked_values(m, expected):
    assert [tail(z, *m) for z in (0.1, 1, 3)] == pytest.approx(expected, abs=2e-5)


def test_detection_is_about_80_per_cent_at_7_m_and_the_range_inverts_it():
    detector = Detector(RescueBudget(), m=2)
    assert detector.pd(7) == pytest.approx(0.8, abs=0.03)
    assert detector.pd(detector.range_for(0.95)) == pytest.approx(0.95, abs=1e-4)


def test_a_higher_threshold_gives_fewer_false_alarms():
    chances = [Detector(RescueBudget(), threshold_db=db).pfa(0.5) for db in (3, 8, 15)]
    assert np.all(np.diff(chances) < 0)


def test_12_db_of_loss_halves_the_range():
    clear, lossy = (Detector(RescueBudget(loss_db=db)).range_for(0.9) for db in (0, 12.04))
    assert lossy / clear == pytest.approx(0.5, abs=0.002)


def test_the_smallest_motion_is_9_4_um_at_one_sigma():
    assert limits.smallest_motion_m(2.25e9, 80, sigmas=1) == pytest.approx(9.4e-6, abs=5e-8)


def test_exposure_follows_the_far_field_formula():
    assert limits.power_density_w_m2(30, 10, 1) == pytest.approx(10 / (4 * np.pi))
    assert limits.safe_distance_m(30, 10, 24e9) == pytest.approx((4 * np.pi) ** -0.5)
    assert limits.public_limit_w_m2(1.6e9) == 8


def test_plan_prints_a_table_and_draws_on_request(capsys, tmp_path):
    assert main(["plan", "--ranges", "1", "--plot", str(tmp_path / "plan.png")]) == 0
    assert " 43.7 " in capsys.readouterr().out
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
