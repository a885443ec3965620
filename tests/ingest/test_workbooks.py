import io

import openpyxl
import pandas as pd
import pytest
import xlwt

from epiforecast.errors import InputError
from tests.ingest.generated import DAYS, dates_of, each, running, series_of, summed, wave, waves

COUNTS = waves("서울", "부산", "대구")
NATION = summed(*COUNTS.values())
LONG = [("location", "date", "cases"), *(row[:3] for row in each(COUNTS))]


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    made.save(data)
    return data.getvalue()


def across(columns):
    totals = ("누적(명)", *map(sum, columns.values()))
    days = zip(
        DAYS, *([value or "-" for value in column] for column in columns.values()), strict=True
    )
    return [["코로나19 현황"], [], ("일자", *columns), totals, *days, [], ["※ 잠정 통계"]]


def agency_book(regions):
    return book(
        안내=[["이 파일은 매일 갱신됩니다"]],
        발생별=across({"계(명)": NATION, "국내발생(명)": NATION, "해외유입(명)": [0] * 40}),
        연령별=across({"계(명)": NATION, **{f"{n}0-{n}9세": wave(9, n) for n in range(1, 6)}}),
        시도별사망=across({name: [1, 0] * 20 for name in COUNTS}),
        시도별=across({"계(명)": NATION, **regions}),
    )


def test_the_sheet_of_regional_cases_is_chosen_and_joined_by_deaths(read):
    found = read(agency_book(COUNTS))
    assert series_of(found) == COUNTS
    assert series_of(found, "deaths")["부산"] == [1, 0] * 20
    assert "sheet '시도별'" in found.description


def test_a_fault_in_that_sheet_does_not_fall_back_on_another(read):
    data = agency_book(COUNTS)
    made = openpyxl.load_workbook(io.BytesIO(data))
    made["시도별"]["D9"] = "집계중"
    made.save(saved := io.BytesIO())
    with pytest.raises(InputError, match="sheet '시도별', row 9, column '부산': '집계중'"):
        read(saved.getvalue())


def test_a_sheet_by_name(read):
    assert series_of(read(agency_book(COUNTS), sheet="발생별")) == {"All": NATION}
    with pytest.raises(InputError, match=r"no sheet 'x' for --sheet.*'시도별'"):
        read(agency_book(COUNTS), sheet="x")


def test_two_sheets_of_different_cases_need_the_option(read):
    with pytest.raises(InputError, match=r"'March' and 'April'.*--sheet"):
        read(book(March=LONG[:94], April=[LONG[0], *LONG[94:]]))


def test_new_cases_are_preferred_to_their_running_totals(read):
    found = read(book(A=across({k: running(v) for k, v in COUNTS.items()}), B=across(COUNTS)))
    assert series_of(found) == COUNTS
    assert not found.cumulative


def test_a_typed_fraction_is_never_taken_for_thousands(read):
    with pytest.raises(InputError, match=r"row 3.*not a whole number"):
        read(book(A=[("date", "cases"), (DAYS[0], 987), (DAYS[1], 1.234)]))


def test_a_stray_cell_in_the_far_corner_is_refused_before_loading(read):
    made = openpyxl.load_workbook(io.BytesIO(book(A=LONG)))
    made["A"]["XFD1048576"] = 1
    made.save(saved := io.BytesIO())
    with pytest.raises(InputError, match="cells in a sheet"):
        read(saved.getvalue())


def test_old_excel_with_serials_for_dates(read):
    made = xlwt.Workbook()
    sheet = made.add_sheet("A")
    serials = [LONG[0], *((name, 44256 + DAYS.index(day), new) for name, day, new in LONG[1:])]
    for row, cells in enumerate(serials):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    made.save(saved := io.BytesIO())
    found = read(saved.getvalue())
    assert (series_of(found), dates_of(found)) == (COUNTS, DAYS)


def test_open_document(read):
    pd.DataFrame(LONG[1:], columns=LONG[0]).to_excel(saved := io.BytesIO(), engine="odf")
    found = read(saved.getvalue())
    assert (series_of(found), dates_of(found)) == (COUNTS, DAYS)


def test_a_workbook_cut_short(read):
    with pytest.raises(InputError, match="damaged or cut short"):
        read(book(A=LONG)[:-200])
