import pytest
from helpers import SAMPLE, refusal

from rescomp.settings.loading import load_config


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[model]\nlamda = 3", "did you mean model.lambda"),
        ("lambda = 3", "model.lambda"),
        ("[modle]\nlambda = 3", "'modle'"),
        ("[model]\nlambda = -3", "model.lambda is -3"),
        ("[model]\nlambda = nan", "model.lambda is nan"),
        ("[model]\nlambda = true", "model.lambda is True"),
        ("[input]\nstages = 'N2'", "input.stages"),
        ("[spindles]\nband = [16, 11]", "rising"),
        ("[oscillatory]\ns = 9", "p/q + 1/s > 1"),
        ("[transient]\nlevels = 40", "at most"),
        ("[windows]\nrate = 2000", "limit of 4096"),
        ("[model", "not valid TOML"),
    ],
)
def test_a_bad_config_is_wrong_usage_and_names_the_fault(tmp_path, text, expected):
    (tmp_path / "bad.toml").write_text(text)
    options = "--config", tmp_path / "bad.toml", "-o", tmp_path / "out.h5"
    assert expected in refusal("decompose", SAMPLE, *options, status=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_options_override_the_file_which_overrides_the_defaults(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_text("# in µV\r\n[model]\r\nlambda = 3\r\nweight = 1\r\n", encoding)
    config = load_config(path, {"model": {"lambda": 5.0}})
    assert (config.model.lambda_, config.model.weight, config.windows.rate) == (5, "1", 100)
