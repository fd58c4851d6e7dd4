import datetime as dt

import pandas as pd
import pytest

from stream.errors import InputError
from stream.files.side_tables.positions import read_positions


def read(tmp_path, text):
    (path := tmp_path / "held.csv").write_text(text)
    return read_positions(path)


def rows(positions):
    return list(zip(positions.book, positions.symbol, positions.quantity, positions.value, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        "symbol,quantity\nAAPL,1500\nTSLA,-1200\n",
        'Ticker,Shares\nAAPL,"1,500"\nTSLA,"(1,200)"\nTotal,300\n',
        "Symbol,Side,Qty\nAAPL,Long,1500\nTSLA,Short,1200\n,,2700\n",
        "symbol,L/S,position\nAAPL,L,1000\nTSLA,S,-1200\nAAPL,L,500\n",
        "symbol;quantity;price\nAAPL;1.500;10,5\nTSLA;1.200-;20,25\n",
        "symbol,quantity,multiplier\nAAPL,15,100\nTSLA,-1.2k,\n",
        "Positions as of 4:00 PM\n\nSymbol,Description,Quantity,Market Value\nAAPL,Apple,1500,$9\n"
        "TSLA,Tesla,1200,($7)\nCash & Cash Investments,--,--,$5\nAccount Total,--,--,$7\n",
    ],
)
def test_brokers_and_spreadsheets_agree(tmp_path, text):
    assert rows(read(tmp_path, text)) == [("main", "AAPL", 1500, 0), ("main", "TSLA", -1200, 0)]


def test_values_books_and_tickers_that_look_like_words(tmp_path):
    text = "book,symbol,value\nx,NET,$4.1M\n,CASH,(250k)\nx,x Total,3850000\ny,NA,5\n"
    assert rows(read(tmp_path, text)) == [
        ("x", "CASH", 0, -250e3),
        ("x", "NET", 0, 4.1 * 1e6),
        ("y", "NA", 0, 5),
    ]


def test_a_books_rows_of_a_date_replace_its_earlier_ones(tmp_path):
    lines = [
        "a,2024-01-02,X,1",
        "a,2024-01-02,Y,2",
        "b,2024-01-03,X,3",
        "a,2024-01-05,Y,4",
        "b,2024-01-08,X,0",
    ]
    positions = read(tmp_path, "\n".join(["book,date,symbol,value", *lines]))
    held = {day: positions.on(dt.date(2024, 1, day)).value.tolist() for day in (1, 2, 4, 5, 8)}
    assert held == {1: [], 2: [1, 2], 4: [1, 2, 3], 5: [4, 3], 8: [4]}


def test_frames_mappings_and_series_agree():
    values = {"A": 1.5e6, "B": -2.0}
    frame = pd.DataFrame({"symbol": list(values), "value": list(values.values())})
    assert read_positions(values) == read_positions(pd.Series(values)) == read_positions(frame)
    assert read_positions(values) != read_positions({"A": 1.5e6, "B": 2.0})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("symbol,weight\nA,0.5\n", "quantity or value"),
        ("symbol,value\nA,5%\n", "not weights"),
        ("symbol,quantity\nA,ten\nB,1\nC,2\n", "'ten'"),
        ("symbol,quantity\nA,\nB,1\nC,2\n", "no quantity or value"),
        ("symbol,side,quantity\nA,hold,5\n", "not long or short"),
        ("symbol,side,quantity\nA,long,-5\n", "long, and negative"),
        ("symbol,quantity,multiplier\nA,5,0\n", "multiplier"),
        ("symbol,value,currency\nA,5,USD\nB,5,EUR\n", "EUR and USD"),
    ],
)
def test_a_position_that_cannot_be_read_refuses_the_file(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
