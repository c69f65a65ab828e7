"""BrainFlow's files: bare numbers, whose meaning depends on the board."""

import re
import warnings
from itertools import islice
from typing import Any

from brainflow import BoardIds, BoardShim

from experiments.recordings.formats.text_export import Rows, assemble
from experiments.recordings.recording import ReadOptions, Recording
from protocols.reading.tables import Table, fold
from protocols.units import did_you_mean
from stimuli_gen.refusal import Refusal

# Several lists may share a column, and the first here wins.
_KINDS = ("eeg", "eog", "ecg", "emg", "accel", "gyro", "analog", "ppg", "eda", "other")
# Electrodes plug into these boards in any order, so BrainFlow's names for them are only a habit.
_FREELY_WIRED = ("cyton", "ntl", "pieeg")
_UNIX_TIME = re.compile(r"\d{10}([.,]\d*)?|\d[.,]\d+[eE]\+0?9")


def recognises(table: Table) -> bool:
    """No header, or pandas' column numbers for one, and a column of Unix times."""
    last_cells = (text for _, cells in islice(table.rows(), 2) for text in cells[-2:])
    return not table.has_header and any(map(_UNIX_TIME.fullmatch, last_cells))


def read(table: Table, options: ReadOptions) -> Recording:
    name, board = _find_board(table, options.board)
    values = table.numbers(table.columns).set_axis(range(len(table.columns)), axis=1)
    if list(values.iloc[0]) == list(values.columns):
        values = values.iloc[1:]
    columns: dict[int, tuple[str, str]] = {}
    for kind in _KINDS:
        for number, column in enumerate(board.get(f"{kind}_channels", []), 1):
            is_voltage = kind in _KINDS[:4]
            label = f"{kind.upper() if is_voltage else kind.capitalize()}{number}"
            columns.setdefault(column, (label, kind if is_voltage else "misc"))
    if "eeg_names" in board and not name.startswith(_FREELY_WIRED):
        sites = zip(board["eeg_channels"], board["eeg_names"].split(","), strict=False)
        columns |= {column: (site, "eeg") for column, site in sites}
    marker = values.get(board["marker_channel"])
    rows = Rows(
        "BrainFlow",
        values[list(columns)].set_axis([label for label, _ in columns.values()], axis=1),
        dict(columns.values()),
        board["sampling_rate"],
        values[board["timestamp_channel"]],
        values[board["package_num_channel"]],
        {} if marker is None else {"marker channel": marker},
        sidecar={"ManufacturersModelName": board["name"]},
    )
    return assemble(table, rows, options)


def _find_board(table: Table, wanted: str | None) -> tuple[str, dict[str, Any]]:
    ids = {i.name.lower().replace("_board", ""): i.value for i in BoardIds if i.value >= -1}
    with warnings.catch_warnings(action="ignore"):  # about BrainFlow's use of pkg_resources
        boards = {name: BoardShim.get_board_descr(number) for name, number in ids.items()}
    width = len(table.columns)
    fitting = [name for name, board in boards.items() if _fits(board, width)]
    advice = f"Boards with {width} columns: {', '.join(fitting) or 'none'}."
    if wanted is None:
        raise Refusal(
            f"{table.path}: a BrainFlow file doesn't say which board made it. "
            f"Name it with --board. {advice}"
        )
    typed = fold(wanted).replace("board", "")
    name = next((n for n in ids if typed == fold(n) or wanted.strip() == str(ids[n])), None)
    if name is None:
        raise Refusal(f'--board "{wanted}" is not known. {did_you_mean(wanted, fitting or ids)}')
    if name not in fitting:
        raise Refusal(
            f"{table.path}: has {width} columns, but the board {name} "
            f"writes {boards[name]['num_rows']}. {advice}"
        )
    return name, boards[name]


def _fits(board: dict[str, Any], width: int) -> bool:
    """Early BrainFlow versions had no marker column, which comes last."""
    return width == board["num_rows"] or width == board["marker_channel"] == board["num_rows"] - 1
