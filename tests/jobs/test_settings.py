import pytest

from lrbpdn_jobs.errors import StartupError
from lrbpdn_jobs.settings import Settings


def test_an_owner_may_have_several_keys_and_none_is_shown(monkeypatch):
    monkeypatch.setenv("LRBPDN_API_KEYS", "ann:secret-1, ann:secret:2,bob:secret-3")
    settings = Settings.load()
    assert settings.api_keys == {"secret-1": "ann", "secret:2": "ann", "secret-3": "bob"}
    assert "secret" not in repr(settings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("LRBPDN_API_KEYS", "secret"),
        ("LRBPDN_API_KEYS", "ann:"),
        ("LRBPDN_API_KEYS", " , "),
        ("LRBPDN_API_KEYS", "ann:secret,bob:secret"),
        ("LRBPDN_REDIS_URL", "http://:secret@localhost"),
        ("LRBPDN_MAX_UPLOAD_BYTES", "4GB"),
        ("LRBPDN_RETENTION_DAYS", "0"),
    ],
)
def test_a_bad_setting_is_named_in_one_line_without_its_value(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(StartupError, match=name) as raised:
        Settings.load()
    assert "secret" not in raised.value.detail and "\n" not in raised.value.detail
