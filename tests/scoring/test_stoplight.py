import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.catalogue.capabilities import Verdict
from gateway.catalogue.profile import Demand, FormatCount, Profile, Use
from gateway.cli.main import main
from gateway.scoring.facts import Basis, Finding, Gravity, Light, Need, Policy
from gateway.scoring.knowledge import Knowledge, Sighting
from gateway.scoring.stoplight import assess
from gateway.scoring.verdict import Case, judge

HEAD = "Variant ID,Artifact ID,Artifact composition,Machine ID,Supported (inferred)"
LABEL, RELEVANCE = ",Supported (curatorial label)", ",Relevance score (curatorial label)"
ROWS = ["1,1,doc,97,True", "1,1,jpeg,97,True", "1,1,mp3,97,True"]
ROWS += ["2,1,doc,98,True", "2,1,jpeg,98,False", "2,1,mp3,98,False"]
RATINGS = [1, 1, 5, 5, 1, 1]


def table_four(first, second):
    rows = [f"{row},,{rating}" for row, rating in zip(ROWS, RATINGS, strict=True)]
    unknown = [f"1,1,unknown,97,Null,{first},5", f"2,1,unknown,98,Null,{second},3"]
    return "\n".join([HEAD + LABEL + RELEVANCE, *rows, *unknown])


TWO = "\n".join([HEAD, *ROWS])
THREE = "\n".join([HEAD + RELEVANCE, *(f"{r},{n}" for r, n in zip(ROWS, RATINGS, strict=True))])


@pytest.fixture
def score(tmp_path, capsys):
    def run(content, *options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        status = main(["--home", str(tmp_path / "home"), "score", str(path), "--json", *options])
        return status, json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("table", "policy", "readiness", "lights"),
    [
        (TWO, "ignore", [1, 1 / 3], ["green", "red"]),
        (THREE, "ignore", [1, 5 / 7], ["green", "green"]),
        *(
            (table_four(False, True), policy, [7 / 12, 8 / 10], ["red", "green"])
            for policy in Policy
        ),
        (table_four("", ""), "ignore", [1, 5 / 7], ["yellow", "yellow"]),
        (table_four("", ""), "unsupported", [7 / 12, 5 / 10], ["red", "yellow"]),
        (table_four("", ""), "supported", [1, 8 / 10], ["green", "green"]),
    ],
)
def test_the_papers_tables(score, table, policy, readiness, lights):
    status, rows = score(table, "--unknown", policy)
    assert status == 0
    assert [row["variant"] for row in rows] == ["1", "2"]
    assert [row["readiness"] for row in rows] == pytest.approx(readiness)
    assert [row["stoplight"] for row in rows] == lights


def test_the_baseline_ignores_relevance(score):
    assert [row["baseline"] for row in score(THREE)[1]] == pytest.approx([1, 1 / 3])


@pytest.mark.parametrize(
    "saved",
    [
        THREE.encode("utf-8-sig"),
        THREE.replace(",", "\t").encode("utf-16"),
        THREE.encode("utf-16-le"),
        ("Évaluation\r\n\r\n" + THREE.replace(",", ";").replace("\n", "\r\n;;\r\n")).encode(
            "cp1252"
        ),
        THREE.upper().replace(",", ", ").replace("\n", "\r").encode(),
    ],
)
def test_a_table_scores_the_same_however_it_was_saved(score, saved):
    def gist(rows):
        return [(row["variant"], row["readiness"], row["stoplight"]) for row in rows]

    assert gist(score(saved)[1]) == gist(score(THREE)[1])


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("a,b\n1,2", "headings"),
        (HEAD, "no rows"),
        (TWO.replace("False", "maybe", 1), "line 6: 'maybe'"),
        (THREE.replace("True,5", "True,7", 1), "line 4: the relevance '7'"),
        (TWO + "\n2,1,mp3,98,True", "twice"),
        (THREE.replace("Relevance score", "Relevance of it"), "is not known"),
        (b"\x00\x01\x02\x00\x00\x00\x07" * 50, "CSV"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(score, table, cause):
    status, answer = score(table)
    assert status == 2
    assert cause in answer["error"]


def need(supported, relevance=3, basis=Basis.OBSERVED):
    return Need("fmt/1", "things", supported, relevance, basis)


@pytest.mark.parametrize(
    ("needs", "gravity", "completeness", "light"),
    [
        ([], None, 1, "none"),
        ([need(None)], None, 1, "none"),
        ([need(True)], Gravity.NO_EVIDENCE, 1, "none"),
        ([need(True)], Gravity.FATAL, 1, "red"),
        ([need(True)], Gravity.CAVEAT, 1, "yellow"),
        ([need(True)], Gravity.CAVEAT, 0.49, "red"),
        ([need(True)], Gravity.NOTE, 1, "green"),
        ([need(True, 3, Basis.CLAIMED)], None, 1, "yellow"),
        ([need(True, 3, Basis.STALE)], None, 1, "yellow"),
        ([need(True, 3, Basis.SUBSTITUTE)], None, 1, "yellow"),
        ([need(True), need(None, 1), need(False, 0)], None, 1, "green"),
        ([need(True, 2), *[need(False, 1)] * 5], None, 1, "green"),
        ([*[need(True, 5)] * 9, need(False, 5)], None, 1, "red"),
    ],
)
def test_the_first_line_that_applies_decides(needs, gravity, completeness, light):
    result = assess(
        needs, [Finding(gravity, "A fact.")] if gravity else [], completeness=completeness
    )
    assert result.light == light
    assert result.reasons


needs = st.lists(
    st.builds(need, st.sampled_from([True, False, None]), st.integers(0, 5)), min_size=1
)


@settings(derandomize=True, database=None, deadline=None)
@given(needs, st.sampled_from(Policy), st.randoms())
def test_order_does_not_matter_and_more_support_never_worsens_a_light(needs, policy, random):
    before = assess(needs, policy=policy)
    random.shuffle(needs)
    assert assess(needs, policy=policy) == before
    after = assess([replace(needs[0], supported=True), *needs[1:]], policy=policy)
    assert after.score >= before.score
    assert before.light is Light.NONE or after.light.rank <= before.light.rank


PUIDS = ["fmt/4", "fmt/11", "fmt/96", "fmt/109"]
demands = st.builds(
    lambda puids, relevance: Demand(
        alternatives=[Use(need=puid) for puid in puids], relevance=relevance, why=""
    ),
    st.lists(st.sampled_from(PUIDS), min_size=1, max_size=2),
    st.integers(0, 5),
)


def judged(demands, verdicts, policy, files=1):
    formats = [FormatCount(puid=puid, name=puid, files=files) for puid in PUIDS]
    machine = Knowledge({puid: [Sighting(None, None, each)] for puid, each in verdicts.items()})
    return judge(Case(Profile(formats=formats, demands=demands), machine), policy, 0.5).assessment


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.lists(demands, min_size=1, max_size=6),
    st.fixed_dictionaries(dict.fromkeys(PUIDS, st.sampled_from(Verdict))),
    st.sampled_from(Policy),
    st.randoms(),
)
def test_a_whole_case_ignores_order_and_counts_and_gains_from_support(
    demands, verdicts, policy, random
):
    before = judged(demands, verdicts, policy)
    more = [*demands, *random.choices(demands, k=5)]
    random.shuffle(more)
    assert judged(more, verdicts, policy, files=900) == before
    after = judged(demands, verdicts | {random.choice(PUIDS): Verdict.SUPPORTED}, policy)
    assert before.light is Light.NONE or after.light.rank <= before.light.rank


def test_support_for_a_second_source_does_not_lower_the_score():
    def demand(relevance, *puids):
        return Demand(alternatives=[Use(need=puid) for puid in puids], relevance=relevance, why="")

    demands = [demand(3, "fmt/4"), demand(3, "fmt/11", "fmt/96"), demand(3, "fmt/11", "fmt/109")]
    verdicts = dict.fromkeys(PUIDS, Verdict.SUPPORTED) | {"fmt/4": Verdict.UNSUPPORTED}
    without = judged(demands, verdicts | {"fmt/11": Verdict.UNSUPPORTED}, Policy.IGNORE)
    assert (without.score, judged(demands, verdicts, Policy.IGNORE).score) == (2 / 3, 3 / 4)
