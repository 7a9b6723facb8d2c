"""Lists from a ranking model with features: over HTTP, through the client and by the command."""

import csv
import io
import json
from datetime import date

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import lrbpdn
from lrbpdn.model import lists_file
from lrbpdn_client import Client, ServiceError, remote
from tests.client.test_commands import run
from tests.harness import QUICK, refusal, sample
from tests.shop import CLICKS, ITEMS, TITLES, shop


@pytest.fixture(scope="module")
def job_id(server):
    job_id = shop(server)
    server.http.put("/v1/models/shop", json={"job": job_id}).raise_for_status()
    yield job_id
    server.http.delete("/v1/models/shop")


@pytest.fixture(scope="module")
def model(server, job_id):
    return server.model(job_id)


@pytest.fixture(scope="module")
def rated(server):
    entries = sample()
    return server.solve(entries | {"row": np.char.add("=", entries["row"].astype(str))}, **QUICK)["id"]


@pytest.fixture
def ask(server, job_id):
    return lambda query="recommend", ref="shop", **body: server.http.post(
        f"/v1/models/{ref}/{query}", json=body
    )


@pytest.fixture
def client(server, job_id):
    with Client(server.url) as connected:
        yield connected


def test_a_list_is_filtered_shown_and_explained(ask, job_id):
    every = ask(row="u7", n=120).json()["cols"]
    where = {"genres": ["taste 3", "taste 0"], "year": {"min": 1960}}
    reply = ask(row="u7", n=5, where=where, show=["year", "title"], explain=2).json()
    assert reply["cols"] == [col for col in every if col % 4 in (0, 3) and col >= 60][:5]
    assert reply["features"] == [{"year": 1900 + col, "title": TITLES[col]} for col in reply["cols"]]
    reasons = {col for each in reply["because"] for col in each}
    assert len(reply["because"][0]) == 2 and reasons <= set(CLICKS.item[CLICKS.user == "u7"])
    assert reply["titles"] == {str(col): TITLES[col] for col in {*reply["cols"], *reasons}}
    assert reply["job"] == job_id


def test_a_list_that_nothing_passes_is_empty_throughout(ask):
    query = {"entries": {"cols": list(range(100))}, "where": {"year": 0}, "show": ["year"], "explain": 1}
    reply = ask(**query).json()
    assert reply["cols"] == reply["scores"] == reply["because"] == reply["features"] == []


def test_similar_is_filtered_and_shown_on_either_side(ask):
    every = ask("similar", col=2, n=120).json()["ids"]
    reply = ask("similar", col=2, n=3, where={"year": {"max": 1930}}, show=["year"]).json()
    assert reply["ids"] == [col for col in every if col <= 30][:3]
    assert reply["features"] == [{"year": 1900 + col} for col in reply["ids"]]
    assert reply["titles"]["2"] == TITLES[2]
    assert ask("similar", row="u1", n=2, show=["club"]).json()["features"] == [{"club": "club 1"}] * 2


def test_a_new_row_needs_only_clicks_or_features(ask):
    reply = ask(entries={"cols": [1, "new", 5, 9, 999]}, n=5).json()
    assert (reply["unknown"], reply["known"]) == (["new", 999], True)
    assert np.mean(np.array(reply["cols"]) % 4 == 1) >= 0.8
    assert np.mean(np.array(ask(features={"club": "club 2"}).json()["cols"]) % 4 == 2) >= 0.8
    nothing = ask(entries={"cols": ["new"]}, explain=1, n=2).json()
    assert (nothing["unknown"], nothing["known"], nothing["because"]) == (["new"], False, [[], []])


@pytest.mark.parametrize("more", [{}, {"show": ["year"], "explain": 1}], ids=["plain", "with more"])
def test_each_of_many_rows_gets_what_it_gets_alone(ask, job_id, more):
    rows, query = ["u5", "nobody", "u17"], {"n": 4, "exclude": [1], "where": {"year": {"min": 1910}}, **more}
    reply = ask(rows=rows, **query).json()
    assert (reply["job"], reply["known"]) == (job_id, False)
    for row, result in zip(rows, reply["results"], strict=True):
        alone = ask(row=row, **query).json()
        del alone["job"], alone["titles"]
        assert result == alone | {"row": row, "scores": pytest.approx(alone["scores"], abs=1e-5)}
    assert ask(rows=[], **more).json()["results"] == []


@pytest.mark.parametrize(
    ("query", "body", "field", "words"),
    [
        ("predict", {"rows": ["u1"], "cols": [1], "coverage": 0.9}, "coverage", "objective=ranking"),
        ("predict", {"rows": ["u1"], "cols": [1], "clip": True}, "clip", "objective=ranking"),
        ("recommend", {"row": "u1", "where": {"genre": "a"}}, "where", "'title', 'genres', 'year'"),
        ("recommend", {"rows": ["u1"], "show": ["name"]}, "show", "'title', 'genres', 'year'"),
        ("recommend", {"rows": [], "where": {"genre": "a"}}, "where", "'genres'"),
        ("recommend", {"row": "u1", "where": {"year": "old"}}, "where", "takes a number"),
        ("recommend", {"features": {"clubs": "a"}}, "features", "Did you mean 'club'"),
        ("recommend", {"entries": {"cols": [1], "values": [-1]}}, "entries", "the value -1"),
        ("recommend", {"row": "u1", "rows": ["u2"]}, None, "exactly one"),
        ("recommend", {"rows": ["u1"], "features": {}}, None, "exactly one"),
        ("recommend", {"rows": ["u1"] * 101, "n": 10_000}, "rows", "/recommendations"),
        ("similar", {"row": "u1", "where": {"year": 1}}, "where", "'club'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_query_that_makes_no_sense_is_explained(ask, query, body, field, words):
    response = ask(query, **body)
    assert refusal(response)[0] == 422
    assert response.json()["field"] == field and words in response.json()["detail"]


def test_an_id_that_is_half_a_character_is_reported_as_it_came(server, job_id):
    body = json.dumps({"entries": {"cols": ["\ud800"]}})
    headers = {"Content-Type": "application/json"}
    reply = server.http.post(f"/v1/models/{job_id}/recommend", content=body, headers=headers).json()
    assert reply["unknown"] == ["\ud800"]


def test_a_model_of_values_says_what_it_lacks(ask, rated):
    for body, words in (
        ({"entries": {"cols": [1]}}, "has no values"),
        ({"row": 1, "show": ["title"]}, "col_features"),
        ({"features": {"age": 3}}, "row_features"),
    ):
        response = ask(ref=rated, **body)
        assert refusal(response) == (422, "invalid_query") and words in response.json()["detail"]


def test_every_list_is_one_download(server, model, job_id):
    link = server.job(job_id)["links"]["recommendations"]
    table = pq.read_table(io.BytesIO(server.http.get(link).content)).to_pandas()
    lists = model.recommend_many()
    assert list(table) == ["row", "rank", "col", "score"]
    assert table.row.tolist() == np.repeat(model.row_ids, 10).tolist()
    assert table["rank"].tolist() == list(range(1, 11)) * len(model.L)
    assert table.col.tolist() == np.concatenate(lists.ids).tolist()
    assert table.score.to_numpy() == pytest.approx(np.concatenate(lists.scores), abs=1e-5)
    head = server.http.head("/v1/jobs/shop/recommendations?format=csv")
    assert f"{job_id}-recommendations.csv" in head.headers["Content-Disposition"]
    for query in ("n=0", "format=xlsx", "show=name", "where={", "where=3", 'where={"genre":1}'):
        assert refusal(server.http.get(f"{link}?{query}"))[0] == 422


def test_titles_and_ids_stay_text_in_csv(server, job_id, rated):
    def lines(ref, **params):
        reply = server.http.get(f"/v1/jobs/{ref}/recommendations", params={"format": "csv", **params})
        assert reply.headers["Content-Type"].startswith("text/csv")
        return list(csv.reader(io.StringIO(reply.text)))

    header, *found = lines("shop", show=["title", "score"], where='{"year": 1901}')
    assert header == ["row", "rank", "col", "score", "title", "features.score"]
    assert {(*line[1:3], *line[4:]) for line in found} == {("1", "1", "'=1+1<b>", "-0.5")}
    assert len(found) == 300 - sum(CLICKS.item == 1)
    assert lines(rated, n=1)[1][0] == "'=0"


@pytest.mark.parametrize("read", [pd.read_parquet, pd.read_csv], ids=["parquet", "csv"])
def test_a_file_made_in_blocks_is_the_file_made_whole(model, read, monkeypatch):
    """Some blocks have no line at all, since their rows have the one item that is offered."""
    format = read.__name__.removeprefix("read_")
    query = {"where": {"year": 1904}, "show": ["tags", "added"], "exclude_seen": True, "min_count": None}
    whole = b"".join(model._lists_file(format, 2, **query))
    monkeypatch.setattr(lists_file, "_BLOCK_LINES", 2)
    pieces = list(model._lists_file(format, 2, **query))
    assert len(pieces) == len(model.L)
    pd.testing.assert_frame_equal(read(io.BytesIO(b"".join(pieces))), read(io.BytesIO(whole)), atol=1e-5)


def test_the_client_answers_as_the_model_does(client, model, job_id):
    shop = client.model("shop")
    where = {"year": {"min": np.int64(1920)}, "added": {"max": date(2024, 3, 1)}, "genres": {"taste 1"}}
    for query, arguments in [
        ("recommend", {"row": "u1", "where": where, "show": "tags", "explain": 2}),
        ("recommend", {"entries": [1, 5]}),
        ("recommend", {"entries": np.array([1, 5, 999])}),
        ("recommend", {"entries": ([1, 5], None), "features": {"club": "club 1", "age": np.nan}}),
        ("recommend", {"entries": {"cols": [1, 2], "values": [1, 9]}}),
        ("similar", {"col": 3, "where": where, "show": ["year"]}),
    ]:
        ours, theirs = (getattr(one, query)(**arguments) for one in (shop, model))
        assert type(ours) is lrbpdn.Ranking and ours.ids.tolist() == theirs.ids.tolist() != []
        assert (ours.features, ours.unknown, ours.titles) == (theirs.features, theirs.unknown, theirs.titles)
        np.testing.assert_equal(ours.because, theirs.because)
    assert shop.job_id == job_id


def test_two_numbers_are_one_entry_for_a_model_of_values(client, rated):
    model = client.model(rated)
    assert model.recommend(entries=(3, 5)).ids.tolist() == model.recommend(entries=([3], [5])).ids.tolist()


def test_the_client_splits_many_rows_among_requests(client, model, job_id, monkeypatch):
    monkeypatch.setattr(remote, "_ITEMS_AT_ONCE", 6)
    for rows in (["u3", "nobody", "u1", "u3", "u9"], None, []):
        shop = client.model("shop")
        ours, theirs = (one.recommend_many(rows, 3, where={"genres": "taste 1"}) for one in (shop, model))
        assert (type(ours), shop.job_id) == (lrbpdn.Rankings, job_id)
        np.testing.assert_equal((ours.ids, ours.known), (theirs.ids, theirs.known))


def test_a_refused_file_leaves_the_earlier_one(client, model, tmp_path):
    (file := tmp_path / "lists.csv").write_text("earlier")
    for one in (model, client.model("shop")):
        for path, query in ((file, {"where": {"genre": 1}}), (tmp_path / "lists.xlsx", {})):
            with pytest.raises((lrbpdn.InputError, ServiceError), match=r"genres|csv"):
                one.save_recommendations(path, **query)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_the_command_shows_titles_and_takes_every_keyword(server, ask, model, job_id, tmp_path):
    model.save(file := tmp_path / "shop.npz")
    where = {"genres": ["taste 1", "taste 2"], "year": {"max": 1950}}
    flags = ["--where", "genres=taste 1", "--where", "genres=taste 2", "--where", "year<=1950"]
    new = ["--event", 5, "--event", "new", "--features", "club=club 1", "--explain", 1, "--show", "year"]
    body = {"entries": {"cols": [5, "new"]}, "features": {"club": "club 1"}, "explain": 1, "show": ["year"]}
    expected = ask(**body, where=where).json()
    for ref in ("shop", file):

        def command(query, *arguments, ref=ref, **keywords):
            return run(query, ref, *arguments, "--url", server.url, **keywords)

        assert json.loads(command("recommend", *new, *flags, "--json").stdout) | {"job": job_id} == expected
        printed = command("recommend", *new, "--where", json.dumps(where))
        header, first, *_ = printed.stdout.splitlines()
        assert header.split() == ["title", "year", "col", "score", "because"] and ": new." in printed.stderr
        assert first.startswith(TITLES[expected["cols"][0]]) and first.endswith(TITLES[5])
        assert "=1+1<b>" in command("similar", "--col", 5, "--where", "year=1901").stdout
        for query in (["recommend", "u1"], ["similar", "--col", 5]):
            assert "Nothing is left" in command(*query, "--where", "genres=Taste 1").stderr
        command("recommend", "-n", 2, *flags, "--show", "year", "-o", tmp_path / "all.csv")
        lists = pd.read_csv(tmp_path / "all.csv")
        assert lists.col.tolist() == np.concatenate(model.recommend_many(n=2, where=where).ids).tolist()
        assert lists.year.tolist() == ITEMS.year[lists.col].tolist()
    for arguments, words in (
        (["u1", "--where", "year>1950"], "NAME>=MIN"),
        (["u1", "--where", "year=1", "--where", "year>=2"], "both values and a range"),
        (["u1", "-o", tmp_path / "all.csv"], "Give either"),
        (["--explain", 1, "-o", tmp_path / "all.csv"], "--explain is for one row"),
    ):
        assert words in command("recommend", *arguments, code=2).output


def test_a_fault_in_what_is_evaluated_is_one_in_the_entries(server, model):
    text = b"user,item\nu1,1\n,2\n"
    with pytest.raises(lrbpdn.InputError) as raised:
        model.evaluate(text)
    problem = server.http.post("/v1/models/shop/evaluate", files={"entries": text}).json()
    assert (problem["field"], problem["detail"]) == (raised.value.field, raised.value.detail)
    assert (problem["field"], problem["code"]) == ("entries", "invalid_id")
    assert "validation" not in problem["detail"]
