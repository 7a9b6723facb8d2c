import json
import shutil
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

import lrbpdn
from lrbpdn.options import Options
from lrbpdn_client.commands import main
from tests.harness import ENDLESS, QUICK, sample

FLAGS = ["--eta", "0.05", "--rank", "4"]
HOSTILE = "[bold red]x[/] :smile: \x1b[2J\x1b]0;title\x07 \x9b1m\u202e"
SHOWN = r"[bold red]x[/] :smile: \x1b[2J\x1b]0;title\x07 \x9b1m\u202e"


def run(*arguments, code=0, stdin=None):
    result = CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False, color=True)
    assert result.exit_code == code, result.output
    return result


def ask(*arguments, **keywords):
    return json.loads(run(*arguments, "--json", **keywords).stdout)


@pytest.fixture
def service(server, monkeypatch, absent_url):
    monkeypatch.setenv("LRBPDN_URL", server.url)
    return server


def test_the_client_submit_solve_and_curl_give_the_same_factors(service, client, ratings, tmp_path):
    if not shutil.which("curl"):
        pytest.skip("curl is not installed")
    curl = ["curl", "-sf", "--noproxy", "*", "-F", f"entries=@{ratings}", "-F", "eta=0.05", "-F", "rank=4"]
    job_id = json.loads(subprocess.check_output([*curl, f"{service.url}/v1/jobs"]))["id"]
    service.wait(job_id)
    models = [client.submit(ratings, **QUICK).wait().model()]
    for command in ("submit", "solve"):
        result = run(command, ratings, *FLAGS, "-o", tmp_path / f"{command}.npz")
        assert "Solved." in result.stdout
        assert result.stderr.count("misfit") > 2
        models.append(lrbpdn.load(tmp_path / f"{command}.npz"))
    by_curl = service.model(job_id)
    for model in models:
        assert_array_equal(model.L, by_curl.L)
        assert_array_equal(model.R, by_curl.R)


def test_the_options_that_a_search_prints_can_be_typed_again(ratings):
    line = next(line for line in run("solve", ratings).stdout.splitlines() if line.startswith("  options"))
    again = ask("solve", ratings, *line.split()[1:])
    assert again["held_out"] is None
    assert again["misfit"] < 0.1


def test_every_option_is_a_flag_and_every_help_has_an_example():
    flags = run("submit", "--help").stdout.split()
    assert {f"--{name.replace('_', '-')}" for name in Options.model_fields} <= set(flags)
    for name in main.list_commands(None):
        assert f"lrbpdn {name}" in run(name, "--help").stdout.partition("Example")[2]


def test_a_job_from_submission_to_deletion(service, ratings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    job_id = run("submit", ratings, *FLAGS, "--biases", "--no-wait").stdout.strip()
    job = ask("status", job_id, "--wait")
    assert (job["status"], job["options"]) == ("succeeded", QUICK | {"biases": True})
    assert job["result"] == service.job(job_id)["result"]
    assert [each["id"] for each in ask("jobs", "--limit", 1)["jobs"]] == [job_id]
    assert job_id in run("jobs", "--status", "succeeded").stdout
    assert (tmp_path / ask("download", job_id)["file"]).read_bytes() == service.factors(job_id)
    run("name", "command-test", job_id)
    assert {"name": "command-test", "job": job_id} in ask("models")["models"]
    assert "command-test" in run("delete", job_id, code=2).stderr
    run("name", "command-test", "--remove")
    run("delete", job_id)
    assert ask("status", job_id, code=2)["error"]["code"] == "job_not_found"


def test_a_factors_file_answers_as_the_service_does(service, tmp_path):
    data = sample()
    job_id = service.solve(data | {"col": data["col"] + 2**60}, rank=3)["id"]
    run("download", job_id, "-o", file := tmp_path / "factors.npz")
    col = 2**60 + 1
    for query, *arguments in (
        ("predict", 3, col, "nobody", col, "--coverage", 0.9),
        ("recommend", 3, "-n", 3, "--include-seen", "--exclude", col),
        ("recommend", "--entry", col, -1.5, "--entry", col + 1, 2),
        ("similar", "--col", col),
    ):
        local, remote = ask(query, file, *arguments), ask(query, job_id, *arguments)
        assert local | {"job": job_id} == remote
    assert str(col + 1) in run("similar", job_id, "--col", col, "-n", 39).stdout.split()
    for lines in (
        f"3,{col}\n\n4,{col}\n",
        f"3\t{col}\r\n4\t{col}\r\n",
        f"User,Item\n3,{col}\n4,{col}\n",
        f"col\ttitle\trow\n{col}\tUp, up\t3\n{col}\t\t4\n",
    ):
        piped = ask("predict", file, stdin=lines)
        assert_allclose(piped["values"], lrbpdn.load(file).predict([3, 4], [col, col]))
    assert ask("predict", file, stdin="new_user,new_item\n")["known"] == [False]
    own = service.solve(
        b"shop,hour,sold\na,1,5\nb,2,6\n", row_column="shop", col_column="hour", value_column="sold", **QUICK
    )
    assert ask("predict", own["id"], stdin="hour,shop\n1,a\n")["known"] == [True]


def test_exit_codes_tell_a_failed_job_from_a_bad_call(service, ratings, tmp_path):
    np.savez(deep := tmp_path / "deep.npz", row=[0, 1], col=[0, 1], value=[1, np.inf])
    np.savez(shallow := tmp_path / "shallow.npz", row=[0], value=[0])
    failed = ask("submit", deep, *FLAGS, code=1)
    assert failed["error"]["detail"] in run("status", failed["id"], code=1).stderr
    assert ask("submit", shallow, code=2)["error"]["field"] == "entries"
    assert ask("submit", ratings, "--eta", "much", code=2)["error"]["field"] == "eta"
    job_id = service.submit(**ENDLESS)
    assert ask("cancel", job_id)["status"] == "canceled"
    run("status", job_id, code=1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "FILE", "--etta", "1"], "--eta"),
        (["solve", "FILE", "-o", "FILE"], "would replace the data"),
        (["solve", "FILE", "-o", "no/such/folder.npz"], "does not exist"),
        (["submit", "FILE", "--no-wait", "-o", "out.npz"], "lrbpdn download"),
        (["jobs", "--url", "ftp://somewhere"], "not an address"),
        (["predict", "movies", "1", "2", "3"], "Cell 2"),
        (["recommend", "absent.npz", "1"], "absent.npz"),
        (["recommend", "movies", "--entry", "1", "nan"], "numbers are finite"),
        (["sumbit"], "Did you mean 'submit'"),
    ],
)
def test_a_bad_call_is_refused_with_its_cause(ratings, arguments, message):
    assert message in run(*(ratings if word == "FILE" else word for word in arguments), code=2).stderr


def test_with_no_service_a_command_says_so_in_one_line(ratings, absent_url):
    for arguments in (["jobs"], ["submit", ratings], ["recommend", "movies", 1]):
        [line] = run(*arguments, code=3).output.splitlines()
        assert absent_url in line
        assert "lrbpdn serve" in line


def test_a_missing_key_is_explained(keyed_server):
    assert "LRBPDN_API_KEY" in run("jobs", "--url", keyed_server.url, code=2).stderr
    assert "jobs" in ask("jobs", "--url", keyed_server.url, "--api-key", keyed_server.keys["bob"])


def test_inspect_tells_how_a_file_is_read(tmp_path):
    (file := tmp_path / "export.csv").write_text("userId,movieId,rating\n1,a,4\n1,a,2\n2,b,\n3,b,5\n")
    found = ask("inspect", file)
    assert (found["shape"], found["entries"], found["value_range"]) == ([2, 2], 2, [3, 5])
    text = " ".join(run("inspect", file).stdout.split())
    assert all(part in text for part in ("row = userId", "dropped 1 ", "merged 1 ", "labels 'a', 'b'"))


def test_names_and_ids_show_as_text(service, tmp_path):
    data = sample()
    np.savez(
        file := tmp_path / "\x1b[2J[red].npz", **data | {"col": [f"{HOSTILE}{col}" for col in data["col"]]}
    )
    job_id = ask("submit", file, *FLAGS, "--name", HOSTILE)["id"]
    results = [
        run("status", job_id),
        run("jobs"),
        run("recommend", job_id, 1),
        run("predict", job_id, 1, HOSTILE),
    ]
    results.append(run("similar", job_id, "--col", HOSTILE))
    assert all(SHOWN in result.output for result in results)
    results += [run("inspect", file), run("solve", f"{file}x", code=2), run("status", HOSTILE, code=2)]
    assert r"\x1b[2J[red].npz" in results[-3].stdout
    for result in results:
        assert not any(raw in result.output for raw in ("\x1b[2J", "\x07", "\x9b", "\u202e"))
