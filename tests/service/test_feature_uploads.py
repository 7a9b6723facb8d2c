"""Tables of features, as files beside the entries."""

import numpy as np

import lrbpdn
from tests.harness import QUICK, refusal, sample

ITEMS = "item,title,genres\n" + "".join(f"{j},Film {j},{'AB'[j % 2]}|{'CDE'[j % 3]}\n" for j in range(45))
USERS = "user,age\n" + "".join(f"{i},{20 + i % 30}\n" for i in range(60))
TABLES = {"row_features": USERS.encode(), "col_features": ITEMS.encode()}


def test_features_give_the_model_of_the_library_and_outlive_their_base(server):
    options = {**QUICK, "col_feature_weight": 0.5}
    base = server.solve(files=TABLES, **options)
    here = lrbpdn.solve(tuple(sample().values()), **TABLES, **options)
    assert base["result"]["col_features"] == here.result.col_features.model_dump()
    assert base["result"]["col_features"]["added"] == 5
    np.testing.assert_allclose(server.model(base["id"]).matrix(), here.matrix(), atol=1e-3)

    later = server.solve(sample(share=0.1), base_job=base["id"])
    assert server.http.delete(f"/v1/jobs/{base['id']}").status_code == 204
    last = server.solve(sample(share=0.1), base_job=later["id"])["result"]
    assert last["col_features"] == base["result"]["col_features"]
    assert last["row_features"]["columns"] == {"age": "number"}


def test_a_faulty_table_or_a_weight_with_none_is_refused_at_once(server):
    response = server.post(files={"col_features": b"item,tag,tag\n1,a,b\n"}, **QUICK)
    assert (refusal(response), response.json()["field"]) == ((422, "ambiguous_input"), "col_features")
    response = server.post(files={"col_features": ITEMS.encode()}, row_feature_weight=0.5, **QUICK)
    assert (refusal(response)[1], response.json()["field"]) == ("conflicting_options", "row_feature_weight")
