from dataclasses import replace

import pytest

from recsize.services.errors import Notice
from recsize.services.report import trust
from recsize.services.schema.result import StudyWarning
from recsize.services.schema.spec import Solver
from tests.report.samples import by_hand, plain


def warning(code, detail, member_id=None):
    return StudyWarning(code=code, detail=detail, member_id=member_id)


WARNINGS = [
    warning("load_filled", "The baker lacks March.", "baker"),
    warning("load_filled", "The neighbour lacks May.", "neighbour"),
    warning("worse_than_alone", "It could gain 99 € alone.", "neighbour"),
    warning("files_overlap", "Its file also holds neighbour.", "baker"),
    warning("nothing_bought", "The best roof would lose 77 €."),
]


def test_the_measured_share_is_weighted_by_demand():
    baker, neighbour = by_hand().result.members
    members = [baker, neighbour.model_copy(update={"measured_fraction": 0.25})]
    assert trust.measured_share(by_hand().subject(members=members)) == pytest.approx(2 / 5)


def test_warnings_are_grouped_by_kind_and_explained_in_the_pages_language():
    filled, *others = trust.list_cautions(by_hand().subject(lang="it", warnings=WARNINGS))
    assert filled.text.startswith("Le letture non coprono l'intero anno")
    assert filled.member_ids == ["baker", "neighbour"]
    assert len(others) == 3


def test_a_member_sees_no_warning_or_detail_about_another():
    cautions = trust.list_cautions(by_hand().subject("baker", warnings=WARNINGS))
    assert [caution.details for caution in cautions] == [["The baker lacks March."], [], []]
    assert not any(caution.member_ids for caution in cautions)


def test_an_unproven_plan_is_not_called_the_best_and_its_gap_is_rounded_up():
    changes = {"status": "time_limit", "upper_bound_eur": 4570 + 39.2}
    solver = by_hand().result.solver.model_copy(update=changes)
    status, gap = trust.describe_search(by_hand().subject("baker", solver=solver))
    assert status.startswith("Perhaps not: the search ran out of time")
    assert "no plan gains more than €40 more" in gap


def test_a_grave_warning_comes_first_and_reaches_every_member_without_anothers_figures():
    notice = Notice("load_implausible", "Too much.", "baker", {"annual_kwh": 3e6})
    warnings = [*WARNINGS, StudyWarning.of(notice)]
    own, other = (
        trust.list_cautions(by_hand().subject(id, warnings=warnings))[0]
        for id in ("baker", "neighbour")
    )
    assert (own.severity, own.figures) == ("grave", ["It comes to 3,000,000 kWh."])
    assert (other.severity, other.figures, other.details) == ("grave", [], [])


def test_a_stored_warning_with_no_severity_takes_that_of_its_code():
    subject = by_hand().subject(warnings=[warning("price_implausible", "It is 9.")])
    assert trust.list_cautions(subject)[0].severity == "grave"


def test_four_days_are_set_against_the_full_year():
    result = by_hand().result
    subject = by_hand().subject(
        lang="it",
        solver=result.solver.model_copy(update={"method": "published"}),
        community=result.community.model_copy(update={"full_year_npv_eur": 3210}),
    )
    spec = subject.spec.model_copy(update={"solver": Solver(method="published")})
    subject = replace(subject, spec=spec)
    assert plain(trust.describe_search(subject)[-1]).endswith("lo stesso piano guadagna 3.210 €.")
