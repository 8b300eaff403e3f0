"""WAV files drive sources, and `.wave` writes them."""

import pickle
import struct
import wave
from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

import minispice
from minispice import limits

LEVELS = np.array([[0.5, -1], [-0.25, 0], [0.75, 0.125], [0, -0.5]])
PCM, FLOAT, MU_LAW, EXTENSIBLE = 1, 3, 7, 0xFFFE


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def wav(bits=16, code=PCM, is_extensible=False):
    """LEVELS at 1 kHz, with other chunks before and after them."""
    if code == FLOAT:
        frames = LEVELS.astype(f"<f{bits // 8}").tobytes()
    else:
        whole = [int((x + (bits == 8)) * 2 ** (bits - 1)) for x in LEVELS.flat]
        frames = b"".join(x.to_bytes(bits // 8, "little", signed=bits > 8) for x in whole)
    tag, size = EXTENSIBLE if is_extensible else code, bits // 4
    form = struct.pack("<HHIIHH", tag, 2, 1000, 1000 * size, size, bits)
    if is_extensible:
        form += struct.pack("<HHII", 22, bits, 3, code) + bytes.fromhex("00001000800000aa00389b71")
    chunks = chunk(b"bext", b"odd"), chunk(b"fmt ", form), chunk(b"data", frames)
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks) + chunk(b"id3 ", b"notes."))


def played(data, setting=""):
    Path("My Take.wav").write_bytes(data)
    return minispice.parse(f't\nV1 a 0 wavefile="My Take.wav" {setting}\nR1 a 0 1')


def samples(circuit, count):
    result = circuit.tran(6e-3)
    return np.interp(np.arange(count) / 1000, result["time"], result["v(a)"])


@pytest.mark.parametrize("is_extensible", [False, True])
@pytest.mark.parametrize("form", [(8,), (16,), (24,), (32,), (32, FLOAT), (64, FLOAT)])
def test_each_format_has_a_full_scale_of_one_volt(form, is_extensible, folder):
    data = wav(*form, is_extensible=is_extensible)
    left, right = played(data), played(data, "chan=1")
    assert samples(left, 4) == pytest.approx(LEVELS[:, 0], abs=1e-12)
    assert samples(right, 6) == pytest.approx([*LEVELS[:, 1], -0.5, -0.5], abs=1e-12)
    assert right.op()["v(a)"] == -1 and right.warnings == ()


def test_a_file_that_is_cut_short_plays_its_whole_frames(folder):
    circuit = played(wav(24)[:-16])
    assert samples(circuit, 4) == pytest.approx([0.5, -0.25, 0.75, 0.75])
    assert "cut short, after 3 samples" in circuit.warnings[0]


def test_a_damaged_header_never_gives_a_traceback(folder):
    data = wav(is_extensible=True)
    damaged = [data[:at] + byte + data[at + 1 :] for at in range(80) for byte in (b"\0", b"\x09")]
    refused = 0
    for each in damaged + [data[:at] for at in range(0, 80, 5)]:
        try:
            played(each)
        except minispice.NetlistError:
            refused += 1
    assert refused > 40


@pytest.mark.parametrize(
    ("data", "setting", "message"),
    [
        (wav(8, MU_LAW), "", "PCM or floating-point"),
        (wav(), "chan=2", "2 channels, and no chan=2"),
        (wav(), "SIN(0 1 1k)", "two waveforms"),
    ],
)
def test_what_cannot_be_played_is_refused(data, setting, message, folder):
    with pytest.raises(minispice.NetlistError, match=message):
        played(data, setting)


def test_a_sound_is_one_of_the_files_and_travels_without_them(folder):
    circuit = played(wav())
    changed = minispice.parse("t\nV1 a 0 0\nR1 a 0 1").with_values(v1='wavefile="my take.wav"')
    assert circuit.files == changed.files == (folder / "My Take.wav",)
    pickles = pickle.dumps([circuit, changed])
    Path("My Take.wav").unlink()
    tokens = [own._variant.elaborated.token.encode() for own in (circuit, changed)]
    for token in tokens:  # as in a process that has not seen them
        pickles = pickles.replace(token, token[::-1])
    for copy in pickle.loads(pickles):
        assert samples(copy, 4) == pytest.approx(LEVELS[:, 0])


def test_the_samples_of_all_sources_count_together(folder, monkeypatch):
    monkeypatch.setattr(limits, "SAMPLES", limits.SAMPLES._replace(most=7))
    played(wav())
    with pytest.raises(minispice.NetlistError, match="limit on samples"):
        played(wav(), '\nI1 a 0 wavefile="My Take.wav"')


SINE = "t\n.param amp=0.5\nV1 a 0 SIN(0 {amp} 100)\nR1 a 0 2\n.tran 10m\n"


@pytest.mark.parametrize(("bits", "width"), [(4, 1), (8, 1), (12, 2), (16, 2), (24, 3), (32, 4)])
def test_wave_writes_a_channel_for_each_vector(bits, width, folder):
    runs = minispice.parse(f'{SINE}.wave "Out 1.wav" {bits} 44.1k V(a) I(R1)/amp').run(keep=False)
    with wave.open("Out 1.wav") as file:
        assert file.getparams()[:4] == (2, width, 44100, 441) and not runs.warnings
    frames = wavfile.read("Out 1.wav")[1]
    levels = frames / 2 ** (8 * frames.itemsize - 1) - (width == 1)
    sine = 0.5 * np.sin(2 * np.pi * np.arange(441) / 441)
    assert levels == pytest.approx(np.column_stack([sine, sine]), abs=2.0**-bits + 3e-6)
    assert not (levels * 2 ** (bits - 1) % 1).any()


def test_the_time_step_is_no_longer_than_a_sample(folder):
    runs = minispice.parse(SINE.replace("10m", "1m 10m") + ".wave out.wav 16 48k V(a)").run()
    assert np.diff(runs.tran["time"]).max() < 1.001 / 48e3


def test_clipping_warns(folder):
    runs = minispice.parse(SINE + ".wave out.wav 16 8k V(a)*6").run()
    assert "v(a)*6 reaches 3, and is clipped" in runs.warnings[0]
    frames = wavfile.read("out.wav")[1]
    assert set(frames[10:30]) == {32767} and set(frames[50:70]) == {-32768}


def test_each_run_and_each_transient_has_its_own_file(folder):
    minispice.parse(SINE + ".wave a.wav 16 8k V(a)\n.step param amp list 0.25 0.5").run(jobs=2)
    minispice.parse(SINE + ".wave b.wav 16 8k V(a)\n.temp 0 50").run()
    minispice.parse(SINE + ".wave c.wav 16 8k V(a)\n.tran 1m").with_values(temp=50).run()
    peaks = {path.stem: round(wavfile.read(path)[1].max() / 2**15, 2) for path in folder.iterdir()}
    assert peaks == {"a_amp=0.25": 0.25, "a_amp=0.5": 0.5, "b_temp=0": 0.5, "b_temp=50": 0.5,
                     "c": 0.5, "c_tran=2": 0.26}  # fmt: skip


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("../out.wav 16 8k V(a)", "below the working folder"),
        ("out.py 16 8k V(a)", "may not write programs"),
        ("in.wav 16 8k V(a)", "one of the inputs"),
        ("out.wav 33 8k V(a)", "from 1 to 32"),
        ("out.wav 16 44.1 V(a)", "whole number of hertz"),
        ("out.wav 32 2g V(a)", "so many samples"),
        ("out.wav 8 4g V(a)", "limit on samples"),
        ("out.wav 16 8k V(lost)", "lost"),
        ("out.wav 16 8k ln(0*V(a))", "finite"),
        ("out.wav V(a)", "needs a file, the bits"),
    ],
)
def test_a_wave_that_cannot_be_written_warns(rest, message, folder):
    Path("in.wav").write_bytes(wav())
    runs = minispice.parse(f"{SINE}I1 a 0 wavefile=in.wav\n.wave {rest}").run()
    assert message in runs.warnings[0] and runs.tran["time"][-1] == 0.01
    assert [path.read_bytes() for path in folder.iterdir()] == [wav()]


def test_a_schematic_copies_a_sound_bit_for_bit(cli, write):
    sheet = """Version 4
SHEET 1 880 680
FLAG 0 16 a
FLAG 0 96 0
SYMBOL voltage 0 0 R0
SYMATTR InstName V1
SYMATTR Value wavefile=.\\In.wav chan=1
TEXT 0 200 Left 2 !.tran 0.01\\n.wave .\\Out.wav 16 48k V(a)
"""
    name = write(sheet, "sheets/copy.asc")
    noise = np.random.default_rng(0).integers(-(2**15), 2**15, (480, 2), np.int16)
    wavfile.write("sheets/In.wav", 48_000, noise)
    assert cli("run", name).exit_code == 0
    assert wavfile.read("Out.wav")[1].tolist() == noise[:, 1].tolist()
