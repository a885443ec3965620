import pytest

from epiforecast.errors import DataWarning, InputError
from epiforecast.models.edge_list import read_edge_list

PATH_OF_FOUR = ([[0, 1], [1, 2], [2, 3]], 4)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "links.csv").write_bytes(text.encode(encoding))
        links, people = read_edge_list(tmp_path / "links.csv")
        return links.tolist(), people

    return read


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,3\n3,4",
        "# made by hand\n1\t2\n\n2\t3\n3\t4\n",
        "1  2 {}\r\n2 3 {'weight': 1, 'x': 2}\r\n3 4 {}\r\n",
        "Contacts in ward 7\nwho;with\n1;2\n2.0;3\n3;4;\n;\n",
        "sep=;\nSource;Target\nAnn Lee;Bo\nBo ; Cy\nSource;Target\nCy;Di\n",
        '"Lee, Ann","Bo"\n"Bo","Zoë"\n"Zoe\u0308","Di"\n',
        "1,200\n2e+02,３\n3,4\n",
        "a b\nb c\nc d\n",
    ],
)
def test_the_same_links_however_they_are_written(read, text):
    assert read(text) == PATH_OF_FOUR


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp949"])
def test_encodings(read, encoding):
    assert read("from,to\n가,나\n나,다\n다,라\n", encoding) == PATH_OF_FOUR


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1 2 0.5\n2 3 1\n3 4 2\n", "1 and 2"),
        ("day,node_1,node_2\n9,1,2\n9,2,3\n9,3,4\n", "2 and 3"),
        (",x,y\n0,1,2\n1,2,3\n2,3,4\n", "2 and 3"),
    ],
)
def test_other_columns_are_ignored_aloud(read, text, columns):
    with pytest.warns(DataWarning, match=f"columns {columns} are read"):
        assert read(text) == PATH_OF_FOUR


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("who,with\nAnn,Bo\nBo,Cy\n", "'who' and 'with' are read as people"),
        ("Ann,Bo\nAnn,Cy\nbo.,Di\n", "'Bo' and 'bo.' are read as two people"),
        ("1,2\n2,3\n4,unknown\n", "'unknown' is read as a person"),
    ],
)
def test_doubtful_people_are_pointed_out(read, text, doubt):
    with pytest.warns(DataWarning, match=doubt):
        assert read(text)[1] == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n\n2,3\n3\n", "line 4: a link needs two people"),
        ("1,2\n2,NA\n", "line 2"),
        ("1,2\n#REF!,3\n", "line 2"),
        ("source,target\n", "has no links"),
        ("", "has no links"),
        ("PK\x03\x04\x00", "not plain text"),
    ],
)
def test_bad_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
