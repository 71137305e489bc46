"""Text tables: instruments' layouts, units, guesses, and the options that settle them."""

import numpy as np
import pytest

import jaxcq
from jaxcq import inverse, load_positions, load_signal
from jaxcq.cli import main

from .table_helpers import SCENE, assert_signal, refused, said, save, speeds, traces

TIMES, FIRST, SECOND = [-2e-6, -1e-6, 0.0, 1e-6], [0.5, -1.25, 2.0, 0.75], [3.5, 1.5, -0.5, 0.25]


def rows(pattern):
    columns = zip(range(4), TIMES, FIRST, SECOND, strict=True)
    return "".join(pattern.format(n=n, t=t, us=round(t * 1e6) / 2, a=a, b=b) + "\n" for n, t, a, b in columns)


def labview(x_columns, headings, pattern):
    return (
        f"LabVIEW Measurement\t\nSeparator\tTab\nDecimal_Separator\t.\nX_Columns\t{x_columns}\nTime\t10:00:00\n"
        "***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t4\t4\t\nX_Dimension\tTime\tTime\t\n"
        f"X0\t-2.0E-6\t-2.0E-6\t\nDelta_X\t1.0E-6\t1.0E-6\t\n***End_of_Header***\t\t\t\n{headings}\tComment\n"
    ) + rows(pattern).replace("\n", "\tfirst shot\n", 1)


def tektronix(blocks):
    settings = ['"Record Length",4,"Points"', '"Sample Interval",1e-6,s', "Source,CH{k},", ",,"]
    lines = zip(settings, TIMES, zip(FIRST, SECOND, strict=True), strict=True)
    return "".join("".join(f"{s.format(k=k + 1)},{t},{v[k]},," for k in range(blocks)) + "\n" for s, t, v in lines)


TWO_CHANNELS = {
    "rigol": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2e-6,1e-6\n" + rows("{n},{a},{b},"),
    "rigol from 2": "X,CH1,CH2,Start,Increment\nSequence,Volt,Volt,-12e-6,1e-6\n" + rows("1{n},{a},{b}"),
    "rigol with times": "X,CH1,CH2,\nSecond,Volt,Volt,\n" + rows("{t},{a},{b},"),
    "rigol with t0": "CH1(V),CH2(V),t0 = -2e-6s, tInc = 1e-06,\n" + rows("{a},{b},,"),
    "tektronix beside": tektronix(2),
    "tektronix above": "Model,MSO54\nHorizontal Units,s\nSample Interval,1e-06\nRecord Length,4\nVertical Scale,1,1\n"
    + ",,\nLabel,,\nTIME,CH1,CH2\n"
    + rows("{t},{a},{b}"),
    "keysight": "x-axis,1,2\nsecond,Volt,Volt\n" + rows("{t:+E},{a:+E},{b:+E}"),
    "keysight values": "Revision:,0,0\nStart:,0,0\nPoints:,4,4\nXInc:,1E-6,1E-6\nXOrg:,-2E-6,-2E-6\n"
    + "XUnits:,second,second\nYMax:,4,4\n"
    + rows("{a},{b}"),
    "lecroy": "LECROYWR,1,Waveform\nSegments,1,SegmentSize,4\nSegment,TrigTime,TimeSinceSegment1\n"
    + "#1,24-Feb-2016 16:34:36,0\nTime,Ampl1,Ampl2\n"
    + rows("{t},{a},{b}"),
    "siglent": "Record Length,Analog:4\nSample Interval,CH1:0.000001\nSource,CH1,CH2\nSecond,Volt,Volt\n"
    + rows("{t},{a},{b}"),
    "picoscope": "Time;Channel A;Channel B\n(s);(V);(mV)\n\n" + rows("{t};{a};{b}").replace(".", ","),
    "labview": labview("One", "X_Value\tA\tB", "{t:E}\t{a}\t{b}"),
    "labview without times": labview("No", "X_Value\tA\tB", "\t{a}\t{b}"),
    "labview with more times": labview("Multi", "X_Value\tA\tX_Value\tB", "{n}\t{a}\t{t}\t{b}"),
    "labview in german": labview("No", "X_Value\tA\tB", "\t{a:.3f}\t{b:.3f}").replace(".", ","),
    "labview with commas": labview("No", "X_Value\tA\tB", "\t{a}\t{b}").replace("\t", ",").replace("Tab", "Comma"),
    "pandas twice": ",Unnamed: 0,time,a,b\n" + rows("{n},5{n},{t},{a},{b}"),
    "numpy": "# time (s) a b\n" + rows("{t:.18e}\t{a:.18e}\t{b:.18e}"),
    "rate": "# Sample rate: 1 MHz\n# t0 = -2e-6\na b\n" + rows("{a} {b}"),
}


@pytest.mark.parametrize("layout", TWO_CHANNELS)
def test_the_second_channel_of_an_export(layout, tmp_path):
    path = save(tmp_path, TWO_CHANNELS[layout])
    assert_signal(load_signal(path, column=2), SECOND, 1e-6, -2e-6)
    refused("2 signals. Choose one with 'column'", load_signal, path)


@pytest.mark.parametrize("layout", ["rigol", "tektronix beside", "tektronix above", "siglent", "rigol with t0"])
def test_an_export_serves_as_traces(layout, tmp_path):
    path = save(tmp_path, TWO_CHANNELS[layout])
    refused("'CH1.*' is not a trace of the scene.*'columns'", traces, path)
    times, values = traces(path, columns={"s1:r0": "ch2", "s0:r1": "CH1"})
    assert times == pytest.approx(TIMES, abs=1e-18) and np.isnan(values[0, :, 0]).all()
    assert (values[0, :, 1].tolist(), values[1, :, 0].tolist()) == (FIRST, SECOND)


@pytest.mark.parametrize(
    "text",
    [
        tektronix(1),
        "CH1V,t0 =-2e-6, tInc = 1e-6,\n" + rows("{a},,"),
        "Sampling Period,1e-6,\nStart Time,-2e-6,\nWaveform Data,\n" + rows("{a},"),
        "dt = 1,0e-6\nt0 = -2,0e-6\nvalue\n" + rows("{a}").replace(".", ","),
        "Model,DS\nPoints,4\n" + rows("{t},{a}"),
        "Sample No.,Temps (s),Tension (V)\n" + rows("{n},{t},{a}"),
        "Время,Сигнал\n" + rows("{t},{a}"),
        "value,X (s)\n" + rows("{a},{t}"),
        "```csv\ntime,value\n-,-\n" + rows("{t},{a}") + "```\n",
        "t,s\n" + rows("{t},{a}"),
        "time,value,remark\n" + rows("{t},{a},fine"),
    ],
)
def test_one_channel(text, tmp_path):
    assert_signal(load_signal(save(tmp_path, text)), FIRST, 1e-6, -2e-6)


@pytest.mark.parametrize(
    ("header", "size"),
    [
        *((f"{h},v", 1e-6) for h in ("time_us", "t [µs]", "t (μs)", "Zeit (us)", "timeus", "Time_µs", "Laufzeit_us")),
        *((f"{h},v", 1e-3) for h in ("Time/ms", "time in ms", "TimeMs", "TIME.MS", "ms", "t / msec", "Time: ms")),
        *((f"{h},v", 1e-9) for h in ("time (nanoseconds)", "elapsed time [ns]", '"time, ns"', "time since shot (ns)")),
        ("time,v\nms,V", 1e-3),
        ("a,b\n[us],[V]", 1e-6),
        ("# time_ms,v", 1e-3),
        ("# time,v\n# ms,V", 1e-3),
        ("Horizontal Units,ms\ntime,v", 1e-3),
        ("время (\u043c\u043a\u0441),v", 1e-6),
    ],
)
def test_a_unit_of_time_however_it_is_written(header, size, tmp_path):
    path = save(tmp_path, header + "\n" + rows("{us},{a}"))
    signal, (confirm, _) = said("The times were converted", load_signal, path)
    assert_signal(signal, FIRST, size / 2, -size)
    assert load_signal(path, **confirm) == signal
    assert_signal(load_signal(path, interval=3, start=1), FIRST, 3, 1)


@pytest.mark.parametrize(
    "header", ["time (ticks),v", "time_ticks,v", "time_10_us,v", "t [1e-6 s],v", "time,v\n(jiffy),(V)", "t_ms,v\nus,V"]
)
def test_an_unknown_unit_of_time_needs_a_scale(header, tmp_path):
    path = save(tmp_path, header + "\n" + rows("{us},{a}"))
    refused("not a known unit. Give 'time_scale'", load_signal, path)
    assert_signal(load_signal(path, time_scale=4), FIRST, 2, -4)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{header}\n1,2\n" for header in ("x_mm,y_mm", "X [mm],Y [mm]", "x/mm,y/mm", "PosXmm,PosYmm", "x,y\nmm,mm")),
        "x in mm  y in mm\n1 2\n",
        "x position (millimetres);y position (millimetres)\n1;2\n",
        "x,y,unit\n1,2,mm\n",
        "# units: mm\n1,2\n",
    ],
)
def test_a_unit_of_length_is_applied_once(text, tmp_path):
    path = save(tmp_path, text)
    found, (confirm, keep) = said("from '(mm|millimetres)' to metres", load_positions, path)
    assert found.points.tolist() == load_positions(path, **confirm).points.tolist() == [[0.001, 0.002]]
    assert load_positions(path, **keep).points.tolist() == [[1, 2]]


def test_units_that_differ_or_are_unknown(tmp_path):
    path = save(tmp_path, "x (mm),y (cm),delay_us\n1,2,3\n")
    found, _ = said("'mm' and 'cm' to metres.* delays were converted from 'us'", load_positions, path)
    assert found.points.tolist() == [[0.001, 0.02]] and found.delays == (3e-6,)
    refused("one 'scale' cannot serve both", load_positions, path, scale=2)
    path = save(tmp_path, "x_px,y_px,delay (samples)\n1,2,3\n")
    refused("'px', which is not a known unit. Give 'scale'", load_positions, path)
    refused("'samples', which is not a known unit. Give 'time_scale'", load_positions, path, 2)
    found = load_positions(path, 2, time_scale=10)
    assert found.points.tolist() == [[2, 4]] and found.delays == (30,)


def test_a_unit_in_a_title_is_mentioned_but_not_applied(tmp_path):
    path = save(tmp_path, "Probes, all in mm\nx,y\n1,2\n")
    found, (convert, _) = said("mentions 'mm'", load_positions, path)
    assert found.points.tolist() == [[1, 2]] and load_positions(path, **convert).points.tolist() == [[0.001, 0.002]]


def test_units_of_traces_and_of_speeds(tmp_path):
    path = save(tmp_path, "t_ms,s0:r0 (kPa)\n1,5\n3,6\n")
    (times, values), _ = said("from 'ms' to seconds.* in 'kpa', and were not converted", traces, path)
    assert times.tolist() == [0.001, 0.003] and values[0, :, 0].tolist() == [5, 6]
    times, values = traces(path, time_scale=1, scale=1000, start=0)
    assert times.tolist() == [0, 2] and values[0, :, 0].tolist() == [5000, 6000]
    path = save(tmp_path, "left (km/s),right (km/s)\n1.5,2\n")
    found, (confirm, _) = said("from 'km/s' to m/s", speeds, path)
    assert found == speeds(path, **confirm) == [[1500, 2000]]


@pytest.mark.parametrize("header", ["", "n,v\n", ",v\n", "k0,v\n", "time (samples),v\n", "X,CH1\nSequence,Volt\n"])
def test_a_count_of_rows_needs_an_interval(header, tmp_path):
    path = save(tmp_path, header + rows("{n},{a}"))
    refused("only counts the rows. Give the 'interval'", load_signal, path)
    assert_signal(load_signal(path, interval=0.5), FIRST, 0.5)


@pytest.mark.parametrize(
    "text", ["left,right\n" + rows("{a},{b}"), rows("{a},{b}"), "f (Hz),level\n" + rows("{t},{a}")]
)
def test_no_column_is_taken_for_time_without_evidence(text, tmp_path):
    refused("2 signals", load_signal, save(tmp_path, text), interval=1)


def test_a_guessed_column_of_times_is_named(tmp_path):
    path = save(tmp_path, "abscissa,ordinate\n" + rows("{t},{a}"))
    signal, (confirm,) = said("times were taken from 'abscissa'", load_signal, path)
    assert_signal(signal, FIRST, 1e-6, -2e-6)
    assert load_signal(path, **confirm) == signal


def test_a_place_counts_a_named_counter_where_there_is_an_interval(tmp_path):
    path = save(tmp_path, "sample,a,b\n" + rows("{n},{a},{b}"))
    signal, (confirm,) = said("column = 2 was taken to mean 'a'", load_signal, path, column=2, interval=1)
    assert_signal(signal, FIRST, 1)
    assert load_signal(path, interval=1, **confirm) == signal


@pytest.mark.parametrize(("form", "count"), [("%.5g", 30_000), ("%.8f", 500), ("%.4e", 6000)])
def test_rounded_times_are_even_but_a_gap_is_not(form, count, tmp_path):
    lines = [f"{form % (1.6e-8 * k)},{k % 7}.5\n" for k in range(count)]
    assert_signal(load_signal(save(tmp_path, "".join(lines))), np.arange(count) % 7 + 0.5, 1.6e-8)
    del lines[count // 2]
    refused("do not rise evenly", load_signal, save(tmp_path, "".join(lines)))


def test_a_gap_is_not_mistaken_for_rounding(tmp_path):
    path = save(tmp_path, "t,v\n" + "".join(f"{k / 10},1\n" for k in range(400) if k != 200))
    refused("see 20.1 on line 202.*give the 'interval'", load_signal, path)
    assert said("check for a gap", load_signal, path, interval=0.1)[0].interval == 0.1
    path = save(tmp_path, TWO_CHANNELS["rigol"].replace("\n3,", "\n4,"))
    refused("jumps to 4 on line 6", load_signal, path, column=1)


def test_times_with_too_few_digits_yield_to_the_stated_interval(tmp_path):
    body = "time,v\n" + "".join(f"{4e-7 * k:.6f},1\n" for k in range(50))
    assert_signal(load_signal(save(tmp_path, "Sample Interval,4e-7\n" + body)), [1] * 50, 4e-7)
    refused("give the 'interval'", load_signal, save(tmp_path, body))
    assert_signal(load_signal(save(tmp_path, body), interval=4e-7), [1] * 50, 4e-7)


@pytest.mark.parametrize(
    ("text", "message", "which", "points"),
    [
        ("east,north\n1,2\n", "no columns 'x' and 'y'", 0, [[1, 2]]),
        ("site,east,north\nA,1,2\nB,3,4\n", "no columns 'x' and 'y'", 0, [[1, 2], [3, 4]]),
        ("x,y,angle\n1,2,3\n", "unknown column 'angle'", 0, [[1, 2]]),
        ("x,y,X\n1,2,3\n", "appears twice", 0, [[1, 2]]),
        (",0,1\n0.5,1,2\n", "line 1 has no value in column 1", 1, [[0.5, 1, 2]]),
        ("Run 3\n1 2\n", "line 1 has 'Run'", 1, [[1, 2]]),
        ("x\ty\n1,250\t2\n", "decimals or thousands", 0, [[1.25, 2]]),
        ('x,y\n"1,250",2\n', "decimals or thousands", 0, [[1.25, 2]]),
    ],
)
def test_the_advice_in_an_error_works(text, message, which, points, tmp_path):
    options = refused(message, load_positions, path := save(tmp_path, text))
    assert load_positions(path, **options[which]).points.tolist() == points


def test_the_advice_about_signals_and_traces_works(tmp_path):
    path = save(tmp_path, "0,1\n2,5\n4,25\n")
    as_pairs, as_decimals = refused("or one number with a decimal comma", load_signal, path)[:2]
    assert_signal(load_signal(path, header=False, **as_pairs), [1, 5, 25], 2)
    assert_signal(load_signal(path, interval=1, **as_decimals), [0.1, 2.5, 4.25], 1)
    path = save(tmp_path, rows("{t},{a},{b},{b},{a}"))
    (options,) = refused("5 signals", load_signal, path)
    assert_signal(load_signal(path, **options), FIRST, 1e-6, -2e-6)
    (options,) = refused("no column 'time'", traces, path)
    times, values = traces(path, **options)
    assert times.tolist() == TIMES and values[1].T.tolist() == [SECOND, FIRST]
    path = save(tmp_path, "sample,s0:r1\n" + rows("{n},{a}"))
    refused("the 'interval' between samples", traces, path)
    assert traces(path, interval=2, start=1)[0].tolist() == [1, 3, 5, 7]


@pytest.mark.parametrize(
    ("text", "message", "points"),
    [
        ("1,0.5,2\n2,0.5,3\n3,0.5,4\n", "could number the points", [[1, 0.5, 2], [2, 0.5, 3], [3, 0.5, 4]]),
        ("7,8\nx,y\n1,2\n", "Line 1 has numbers, but lies above the table", [[1, 2]]),
        ("Points,1\n1,2\n", "skipped as a setting", [[1, 2]]),
        ("# depth,7\n1,2\n", "skipped as a comment", [[1, 2]]),
        ("probe,x,y\nA,1,2\n", "The text in 'probe' was skipped", [[1, 2]]),
        ("x;y\n1.500;2\n", "taken to mark decimals", [[1.5, 2]]),
        ("title\n0,1\n2.5,3.5\n", "column numbers", [[0, 1], [2.5, 3.5]]),
    ],
)
def test_a_guess_is_said_and_an_option_settles_it(text, message, points, tmp_path):
    found, options = said(message, load_positions, path := save(tmp_path, text))
    assert found.points.tolist() == points
    assert points in [load_positions(path, **option).points.tolist() for option in options]


def test_an_unknown_word_above_one_column_may_be_a_heading(tmp_path):
    path = save(tmp_path, "gizmo\n" + rows("{a}"))
    signal, (confirm,) = said("'gizmo' on line 1 was taken for a heading", load_signal, path, interval=1)
    assert_signal(signal, FIRST, 1)
    assert load_signal(path, interval=1, **confirm) == signal
    assert load_signal(save(tmp_path, "Pressure\n" + rows("{a}")), interval=1) == signal


@pytest.mark.parametrize(
    "text",
    [",0,1\n0,1.5,2\n1,3,4\n", ",0,1\n7,1.5,2\n8,3,4\n", ",Unnamed: 0,a,b\n0,0,1.5,2\n1,1,3,4\n", "a,b\n1.5,2\n3,4"],
)
def test_speeds_from_pandas(text, tmp_path):
    assert speeds(save(tmp_path, text)) == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize("header", [",index,0,1", ",Unnamed: 0,0,1"])
def test_positions_that_went_through_pandas_twice(header, tmp_path):
    assert load_positions(save(tmp_path, header + "\n0,5,0,2\n1,6,1,4\n")).points.tolist() == [[0, 2], [1, 4]]


def test_a_space_between_thousands_does_not_part_cells(tmp_path):
    refused(r"line 2 has '1\\xa0600'", speeds, save(tmp_path, "1\xa0500\n1\xa0600\n"))


def test_a_speed_of_zero_shows_column_numbers(tmp_path):
    found, (confirm,) = said("taken for column numbers", speeds, path := save(tmp_path, "0,1\n1.5,2\n3,4\n"))
    assert found == speeds(path, **confirm) == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"header": 0}, "lines count from 1"),
        ({"header": 9}, "that line is empty"),
        ({"skip": 9}, "nothing below line 9"),
        ({"columns": ["x", "y"]}, "Say which heading or place holds what"),
        ({"columns": {"w": 1}}, "unknown role 'w'"),
        ({"columns": {"x": 1, "y": "x"}}, "one column two roles"),
        ({"columns": {"x": "why"}}, "'why', which is not known"),
        ({"sheet": 1}, "'sheet' does not apply to a text table"),
    ],
)
def test_faulty_options_are_explained(options, message, tmp_path):
    refused(message, load_positions, save(tmp_path, "x,y\n1,2\n"), **options)


def test_a_scene_file_passes_the_options_on(tmp_path):
    save(tmp_path, "Run 7\nEast North\n9000 1000\n", "p.txt")
    save(tmp_path, "x_mm,y_mm,delay_us\n7,7,5\n", "a.csv")
    save(tmp_path, "Run,7\n1,2\n", "v.csv")
    save(tmp_path, "u,T_ms\n5,0\n6,2\n", "g.csv")
    scene = jaxcq.load_scene(
        save(
            tmp_path,
            """
            background = { speed = 1 }
            time = { end = 1, steps = 2 }
            cells = { min = [0, 0], max = [2, 1], speed = { file = "v.csv", skip = 1, scale = 2 } }
            receivers = { file = "p.txt", header = 2, columns = { x = "East", y = 2 }, scale = 0.001 }
            [[source]]
            type = "array"
            file = "a.csv"
            scale = 1
            time_scale = 0.1
            signal = { file = "g.csv", time_scale = 0.5, columns = { value = "u" } }
            """,
            "scene.toml",
        )
    )
    assert [region.material.speed for region in scene.regions] == [2, 4] and scene.receivers.points == ((9, 1),)
    assert (scene.sources[0].positions, scene.sources[0].delays) == (((7, 7),), (0.5,))
    assert_signal(scene.signals[0], [5, 6], 1)


def test_the_command_passes_the_options_on(tmp_path, monkeypatch):
    def stop_with_the_data(scene, data, *_, **__):
        raise SystemExit(data)

    monkeypatch.setattr(inverse, "fit", stop_with_the_data)
    jaxcq.save_scene(SCENE, tmp_path / "scene.toml")
    data = save(tmp_path, "Run\t7\nwhen (ms)\tCH1\n1\t1,250\n2\t3\n")
    options = "--header 2 --columns time=1 --columns s1:r0=CH1 --time-scale 2 --scale 4 --decimal , --start 1"
    with pytest.raises(SystemExit) as stop:
        main(["invert", str(tmp_path / "scene.toml"), "--data", str(data), "--out", str(tmp_path), *options.split()])
    assert stop.value.code.times.tolist() == [1, 3] and stop.value.code.values[1, :, 0].tolist() == [5, 12]
