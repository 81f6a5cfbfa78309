"""Single dates and numbers, as they are written around the world."""

import pytest

from sgdlm import read_prices


@pytest.mark.parametrize(
    "date",
    [
        *("2024-03-15", "2024/3/15", "2024.03.15", "2024. 3. 15.", "20240315", "20240315.0"),
        *("15/03/2024", "3/15/2024", "15.03.2024", "15-03-2024", "15032024", "03/15/2024 16:00"),
        *("15-Mar-24", "15MAR2024", "March 15th, 2024", "Friday, March 15, 2024", "2024-Mar-15"),
        *("15. März 2024", "15 mars 2024", "15 de marzo de 2024", "Mar 15 '24", "ven. 15/03/2024"),
        *("2024年3月15日", "2024년 3월 15일", "2024/03/15(金)", "45366", "45366.75", "1710460800"),
        *("1710460800000", "1710460800000000000", "1.7104608e+18", "Fri Mar 15 16:00:00 EDT 2024"),
        *("2024-03-15T23:30:00-05:00", "2024-03-15 00:00:00+09:00", "2024-03-15T23:59:59.999Z"),
        *("3/15/2024 12:00:00 AM", "2024-03-15 16:00:00 America/New_York", "15MAR2024:00:00:00"),
        *("Fri, 15 Mar 2024 00:00:00 GMT", "20240315 16:00:00", "2024-03-15T16:00:00.000000000"),
    ],
)
def test_dates(date):
    assert str(read_prices(f"Date\tA\n{date}\t5\n".encode()).index[0].date()) == "2024-03-15"


def test_two_digit_years_are_told_from_days_by_their_spacing():
    for dates in (["24/03/14", "24/03/15"], ["14/03/24", "15/03/24"], ["3/14/24", "3/15/24"]):
        read = read_prices(f"Date,A\n{dates[0]},5\n{dates[1]},6\n".encode())
        assert [str(day.date()) for day in read.index] == ["2024-03-14", "2024-03-15"]


@pytest.mark.parametrize(
    "number",
    [
        *("123456.5", "123456,5", "123,456.50", "123.456,50", "123 456,5", "123\u202f456.5"),
        *("123'456.5", "1,23,456.5", "$123,456.50", "US$ 123456.5", "123.456,5 €", "CHF 123’456.5"),
        *(
            "R$ 123.456,50",
            "123456.5p",
            "+123456.5",
            "１２３４５６.５",
            "1.234565E+05",
            "1,234565e5",
            '="123456.5"',
        ),
    ],
)
def test_numbers(number):
    assert read_prices(f"Date\tA\n2024-03-15\t{number}\n".encode()).A.tolist() == [123456.5]


@pytest.mark.parametrize(
    "marker", ["", "null", ".", "-", "—", "#N/A", "#VALUE!", "NaN", "n/a", "NA", "None", "\\N"]
)
def test_missing_markers(marker):
    read = read_prices(f"Date,A,B\n2024-03-14,5,6\n2024-03-15,{marker},7\n".encode())
    assert read.A.isna().tolist() == [False, True]
