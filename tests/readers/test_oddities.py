from tests.readers.samples import assert_reads, codes, csv, kwh, starts

TIMES = starts(days=1)


def table(header, values):
    return csv({"start": TIMES[: len(values)], header: values})


def test_small_negative_output_at_night_becomes_zero():
    parsed = assert_reads(table("PV kWh", [-0.01, 2, 1]), TIMES, [0, 2, 1])
    assert codes(parsed) == ["negative_set_to_zero"]


def test_export_counted_as_negative_is_turned():
    assert codes(assert_reads(table("export kWh", [0, -2, -1]), TIMES, [0, 2, 1])) == [
        "sign_turned"
    ]


def test_a_negative_load_is_kept_for_the_spec_to_refuse():
    (warning,) = assert_reads(table("load kWh", [1, -0.01, 1]), TIMES, [1, -0.01, 1]).warnings
    assert "2025-06-13 23:00 UTC" in warning.detail


def test_a_spike_is_named():
    values = [*kwh(23), 999_999]
    assert codes(assert_reads(table("kWh", values), TIMES, values)) == ["spike"]
