"""How to read a case file, where detection cannot decide."""

from pydantic import Field

from epiforecast.settings.section import Section


class ReadOptions(Section):
    """Whatever is left unset is detected from the file."""

    date_column: str | None = Field(None, description="The column that holds the dates.")
    location_column: str | None = Field(
        None, description="The column that names the locations; finer rows are summed into them."
    )
    cases_column: str | None = Field(None, description="The column that holds the case counts.")
    cumulative: bool | None = Field(
        None, description="True if the counts are running totals, false if they are new cases."
    )
    day_first: bool | None = Field(
        None, description="True if 03/04/2021 is 3 April, false if it is March 4."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook that holds the cases.")
    encoding: str | None = Field(
        None, description="The encoding of a text file, such as utf-8, cp949 or cp1252."
    )
