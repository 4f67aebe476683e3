import csv
import re

import pytest
from numpy.testing import assert_allclose

MEASURES = "mean_in_system mean_in_queue mean_wait_s service_level abandonment occupancy"


@pytest.mark.parametrize(
    ("patience", "shift_end", "level", "worst", "missed"),
    [
        ("", "preempt", "73.8%", "35.6%", 18),
        ("", "finish", "79.4%", "56.5%", 12),
        ("180", "preempt", "94.5%", "79.7%", 1),
        ("180", "finish", "95.8%", "83.6%", 0),
    ],
)
def test_the_bank_day_matches_its_reference(
    evaluate, reference_dir, patience, shift_end, level, worst, missed
):
    with open(reference_dir / "bank_day_expected.csv", newline="") as file:
        case = (patience, shift_end)
        rows = [
            row for row in csv.DictReader(file) if (row["patience_s"], row["shift_end"]) == case
        ]
    result = evaluate(
        reference_dir / "bank_day_roster.csv",
        *f"--handle-time 4min --within 20s --shift-end {shift_end} --format csv".split(),
        *(["--patience", f"{patience}s"] if patience else []),
    )
    assert len(rows) == 169
    assert [line[:19] for line in result.out.splitlines()[1:]] == [row["start"] for row in rows]
    for name in MEASURES.split():
        expected = [float(row[name]) for row in rows]
        assert_allclose(result.column(name), expected, rtol=1e-5, atol=1e-5, err_msg=name)
    assert re.search(rf"Answered within 20s +8\d\.\d% +{level}\n", result.err)
    assert re.search(rf"Periods of 30min below 80% +0 of 29 +{missed} of 29\n", result.err)
    assert re.search(rf"Worst period +80\.\d% at \S+ +{worst} at ", result.err)
