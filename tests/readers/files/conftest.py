import openpyxl
import pytest

from gpucat.errors import InputError


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def save_workbook():
    def save_workbook(name="t.xlsx", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(name)
        return name

    return save_workbook


@pytest.fixture
def refusal(read):
    """The message with which reading fails."""

    def refusal(paths, **options):
        with pytest.raises(InputError) as caught:
            read(paths, **options)
        return str(caught.value)

    return refusal
