"""Every option that `Settings` declares reaches it from each way in, and is written back as it is typed."""

import shlex
from dataclasses import dataclass

import numpy as np
import pytest

import denoise_cli
from denoise_cli.cli.groups import expand_groups
from denoise_cli.cli.options import group_of
from denoise_cli.jobs.command_line import flags
from denoise_cli.schema.declaration import check_options, option, options_of
from denoise_cli.schema.settings import Settings
from denoise_cli.schema.values import HERTZ, Time

#: For the options that the first choice, or the number 2, does not suit: the words, and the keywords that they mean.
EXAMPLES = {
    "hum": ("--hum 50", {"hum": 50}),
    "ridge": ("--penalty elastic-net --ridge 2", {"penalty": "elastic-net", "ridge": 2}),
    "bound": ("--bound -1:2", {"bound": (-1, 2)}),
    "quad": ("--penalty quad --quad 0,-1,0,2", {"penalty": "quad", "quad": [0, -1, 0, 2]}),
    "noise_kind": ("--noise-kind coloured,moving", {"noise_kind": "coloured,moving"}),
    "sigma_column": ("--sigma-column err", {"sigma_column": "err"}),
    "wavelet": ("--wavelet db4", {"wavelet": "db4"}),
}


def example(name):
    one = options_of(Settings)[name]
    if name in EXAMPLES:
        return EXAMPLES[name]
    if one.metavar is None:
        return one.flag, {name: True}
    if one.metavar == "START:END":
        return f"{one.flag} 0:1 {one.flag} 2s:3s", {name: [(0, 1), (Time(2), Time(3))]}
    if one.repeats:
        return f"{one.flag} 2 {one.flag} -3", {name: [2, -3]}
    value = one.choices[1] if one.choices else 2
    return f"{one.flag} {value}", {name: value}


class Reached(BaseException):
    pass


@pytest.mark.parametrize("name", options_of(Settings))
def test_each_option_reaches_the_settings_from_run_batch_and_python(denoise, monkeypatch, name):
    words, keywords = example(name)
    wanted = Settings(**keywords)
    assert getattr(wanted, name) != getattr(Settings(), name)
    assert [word for flag in flags(wanted) for word in flag] == shlex.split(words)

    def reach(*arguments, settings=None, **_):
        raise Reached(settings or next(iter(arguments[1])))

    for place in ("cli.run.Job", "cli.batch.Job", "api.arrays.run_pipeline"):
        monkeypatch.setattr(f"denoise_cli.{place}", reach)
    for call in (
        lambda: denoise("run", "a.wav", *words.split()),
        lambda: denoise("batch", "a.wav", "-o", "out", *words.split()),
        lambda: denoise_cli.denoise(np.zeros(9), **keywords),
    ):
        with pytest.raises(Reached) as reached:
            call()
        assert reached.value.args == (wanted,)


def test_a_declaration_is_all_that_a_new_flag_takes():
    import typer

    @dataclass(frozen=True)
    class New:
        loud: bool = option(False, None, "A switch.", "New")
        marks: tuple[float, ...] = option((), "HZ", "A number that repeats.", "New", HERTZ, repeats=True, flag="--mark")
        notes: tuple[float, ...] = option((440.0,), "HZ,...", "A list.", "New", HERTZ.several("frequencies"))
        side: str = option("left", "NAME", "A choice.", "New", choices=("left", "right"))

        def __post_init__(self):
            check_options(self)

    app = typer.Typer()
    app.command()(expand_groups(group_of(New, options_of(New)).build))
    words = ["--loud", "--mark", "2", "--mark", "1000", "--side", "right"]
    new = typer.main.get_command(app).main([*words[:4], "1kHz", *words[5:]], standalone_mode=False)
    assert new == New(True, [2, 1000], (440,), "right")
    assert [word for flag in flags(new) for word in flag] == words
    assert New(marks=2).marks == (2,)
    with pytest.raises(denoise_cli.UsageError, match="did you mean right"):
        New(side="rigth")


def test_python_refuses_an_unknown_keyword_and_a_word_for_a_switch():
    with pytest.raises(TypeError, match="redcue"):
        denoise_cli.denoise(np.zeros(9), redcue=6)
    with pytest.raises(denoise_cli.UsageError, match="True or False"):
        denoise_cli.denoise(np.zeros(9), declip="no")


@pytest.mark.parametrize("wish", [{"keep": "voice"}, {"dereverb": True}])
def test_what_only_the_sound_model_can_do_is_never_dropped_in_silence(wish):
    noise = np.random.default_rng(0).standard_normal(4000)
    for textbook in ({"transform": "dwt"}, {"wavelet": "haar"}, {"units": "absolute"}):
        with pytest.raises(denoise_cli.UsageError, match="needs the model for sound"):
            denoise_cli.denoise(noise, 8000, **wish, **textbook)
    for other in ({}, {"rate": 8000, "rule": "sure"}, {"rate": 8000, "penalty": "relu"}, {"rate": 48000}):
        assert any("did nothing" in line for line in denoise_cli.denoise(noise, **wish, **other).report.warnings)
    assert not any("did nothing" in line for line in denoise_cli.denoise(noise, 8000, **wish).report.warnings)
