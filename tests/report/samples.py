"""Sized communities for the report's tests, and ways to read a page."""

from functools import cache
from html.parser import HTMLParser

from recsize.services.report.html import render_report
from recsize.services.report.language import load_language
from recsize.services.report.subject import find_subject
from recsize.services.schema.advice import Outlook
from recsize.services.schema.result import StudyWarning
from tests import specs

AWKWARD_NAMES = [
    "</script><script>alert(1)</script>",
    "=1+1",
    "$x^$ \\frac {{ 7 * 7 }} {count}",
    'two\nlines "quoted" & <b>',
    "東京都の小学校 مدرسة 🌞" * 4,
    "<r>&</r>",
    "http://example.org/_x000D_",
]


class Sample:
    def __init__(self, spec):
        study = specs.study(spec)
        self.spec, self.result, self._flows = specs.check(spec).spec, study.result, study.flows

    def flows(self, member_id=None):
        ids = [member.id for member in self.result.members]
        return self._flows.member(ids.index(member_id)) if member_id else self._flows.community()

    def subject(self, member_id=None, lang="en", **changes):
        """`changes` replace fields of the result."""
        result = self.result.model_copy(update=changes)
        language = load_language(lang, self.spec.incentive.kind)
        return find_subject(self.spec, result, language, member_id)

    def page(self, member_id=None, lang="en"):
        flows = self.flows(member_id)
        return render_report(
            self.spec, self.result, flows, lang=lang, member_id=member_id, flows_of=self.flows
        )


@cache
def by_hand():
    """The baker's two panels cost 2,000 € and make 2 kWh in each of 1,460 hours.

    Half saves 438 €. Half sells for 73 € and is shared, for 146 €, of which the baker's fifth is
    29.20 €. That is 540.20 € a year, so 3,402 € in ten; alone, 3,110 €.
    """
    members = specs.steady("baker", 1, panels=2), specs.steady("neighbour", 4)
    return Sample(specs.round_spec(*members, name="Roseto", analyses=["standalone", "risk"]))


@cache
def hosted():
    """Two panels on a school, which uses 1,460 kWh of them and may feed in 730; 730 are curtailed.

    The town owns three quarters. The school pays the owners 292 € for energy, and gets 20 € rent.
    """
    terms = {"onsite_eur_per_kwh": 0.2, "rent_eur_per_kw_year": 10}
    school = specs.steady(
        "school",
        roofs=[{"id": "<b>gym</b>", "panels": 2}],
        export_limit_kw=0.5,
        ownership={"owners": {"town": 0.75, "partner": 0.25}, **terms},
        pv={"price_list": [{"kw": 1, "eur": 1400}, {"kw": 3, "eur": 2600}]},
    )
    town = {"id": "town", "loan": {"share": 0.5, "rate": 0, "years": 5}, "sales_tax_rate": 0.2}
    return Sample(specs.round_spec(school, town, {"id": "partner"}, analyses=[]))


def outlook(low_eur, middle_eur, high_eur, chance_of_loss):
    eur = {"p05": low_eur, "p50": middle_eur, "p95": high_eur}
    years = {"p50": 4, "p95": None}
    return Outlook(
        npv_eur=eur, first_year_eur=eur, payback_year=years, chance_of_loss=chance_of_loss
    )


@cache
def awkward():
    """Awkward names, a battery, discounting, and members on their own terms."""
    members = [
        {"id": name, "load": specs.series(specs.home_load(seed)), "panels": seed, "batteries": 0}
        for seed, name in enumerate(AWKWARD_NAMES)
    ]
    members[1] |= {"batteries": 1, "tariff": {"buy": specs.flat(0.417)}, "grant_share": 0.25}
    members[2] |= {"pv": {"cost_eur_per_kw": 1234, "fixed_cost_eur": 500}}
    finance = {"horizon_years": 30, "discount_rate": 0.04, "facilitator_share": 0.1}
    return Sample(specs.round_spec(*members, name=AWKWARD_NAMES[0], finance=finance))


@cache
def awkward_page(member_id=None, lang="en"):
    return awkward().page(member_id, lang)


@cache
def thousand_page():
    """The awkward members many times over, each with a warning. Only the size is realistic."""
    sample, ids = awkward(), [f"member {number:04}" for number in range(1000)]

    def repeated(members):
        return [members[i % len(members)].model_copy(update={"id": id}) for i, id in enumerate(ids)]

    warnings = [
        StudyWarning(code="load_filled", detail=f"Gaps in {id}.", member_id=id) for id in ids
    ]
    spec = sample.spec.model_copy(update={"members": repeated(sample.spec.members)})
    result = sample.result.model_copy(
        update={"members": repeated(sample.result.members), "warnings": warnings}
    )
    return render_report(spec, result, sample.flows(), flows_of=lambda _: sample.flows("=1+1"))


class Page(HTMLParser):
    """A page's tags, attributes and words, the style sheet aside."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.pieces = [], [], []
        self.feed(html)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self.pieces.append(data)


def plain(texts):
    """With ordinary spaces for the no-break ones, and no marks around names."""
    if isinstance(texts, str):
        return " ".join(texts.replace("\u2068", "").replace("\u2069", "").split())
    return [plain(each) for each in texts]
