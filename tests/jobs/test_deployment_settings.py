import base64

import pytest
from standardwebhooks import Webhook

from lrbpdn_jobs.errors import StartupError
from lrbpdn_jobs.settings import Settings

KEY = b"a secret of thirty-two bytes, ok"
SECRET = "whsec_" + base64.b64encode(KEY).decode()


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("port", "tcp://127.0.0.1:80", 8000),
        ("port", "9000", 9000),
        ("root_path", "/", ""),
        ("root_path", "lrbpdn/", "/lrbpdn"),
        ("root_path", "/ML/v1.2/", "/ML/v1.2"),
        ("input_urls", "s3://Bucket/In, /in file:///in/", ("s3://Bucket/In", "/in", "file:///in/")),
        ("webhook_hosts", "CI.example, [::1]:8443", ("ci.example", "[::1]:8443")),
    ],
)
def test_a_setting_is_normalised(monkeypatch, name, text, value):
    monkeypatch.setenv(f"LRBPDN_{name.upper()}", text)
    assert getattr(Settings.load(webhook_secret=SECRET), name) == value


@pytest.mark.parametrize("text", [SECRET, f"{SECRET}\n", SECRET.removeprefix("whsec_"), SECRET.rstrip("=")])
def test_a_secret_gives_the_same_key_however_it_is_written(text):
    assert vars(Webhook(Settings.load(webhook_secret=text).webhook_secret)) == vars(Webhook(KEY))


@pytest.mark.parametrize(
    ("name", "text", "blamed"),
    [
        *[("ROOT_PATH", text, "ROOT_PATH") for text in ("http://host/a", "/a/../b", "/a b", '/"', "/a//b")],
        *[("INPUT_URLS", text, "INPUT_URLS") for text in ("in", "s3://", "https://host/in", "/in/../etc")],
        *[("WEBHOOK_HOSTS", text, "WEBHOOK_HOSTS") for text in ("https://host", "*.example", "host:70000")],
        *[("WEBHOOK_SECRET", text, "WEBHOOK_SECRET") for text in ("whsec_hunter22", "hunter2!" * 8)],
        ("WEBHOOK_HOSTS", "ci.example", "WEBHOOK_SECRET"),
        ("PORT", "eighty", "PORT"),
    ],
)
def test_a_setting_that_cannot_work_stops_the_start(monkeypatch, name, text, blamed):
    monkeypatch.setenv(f"LRBPDN_{name}", text)
    with pytest.raises(StartupError, match=f"^LRBPDN_{blamed} is not valid") as raised:
        Settings.load()
    assert "hunter2" not in raised.value.detail
