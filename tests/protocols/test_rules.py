import itertools

import numpy as np
import pytest

from protocols.boards import SYMBOLS, Board
from protocols.errors import UserError
from protocols.markers import Event, Marker, Truth
from protocols.rooms import ROOM, Room
from protocols.worlds import GRID, World


def approved(world, goal, cell):
    correct = world.correct[world.goals.index(goal), world.cells.index(cell)]
    return {name for name, right in zip(world.actions, correct, strict=True) if right}


def test_on_the_grid_a_move_is_correct_when_it_comes_nearer():
    world = World.from_map(GRID)
    assert approved(world, (4, 4), (0, 0)) == {"down", "right"}
    assert approved(world, (0, 2), (3, 2)) == {"up"}
    assert approved(world, (1, 1), (1, 1)) == {"reach"}
    assert [world.actions[a] for a in world.allowed(0)] == ["down", "right", "reach"]
    assert world.arrives.sum() == 25


def test_behind_a_wall_the_way_round_is_correct():
    assert approved(World.from_map([".#.", ".#.", "..."]), (0, 2), (0, 0)) == {"down"}
    with pytest.raises(UserError, match="cut the map in two"):
        World.from_map([".#."])


@pytest.mark.parametrize(
    ("board", "shape", "axes"),
    [
        (Board.from_symbols(SYMBOLS), (12, 36), 2),
        (Board.from_room(ROOM), (9, 20), 2),
        (Board.cube(), (9, 27), 3),
    ],
)
def test_flashes_tell_every_option_apart(board, shape, axes):
    assert board.covers.shape == shape
    assert set(board.covers.sum(axis=0)) == {axes}
    assert np.unique(board.covers, axis=1).shape == shape
    assert Board.from_dict(board.to_dict()) == board


def test_spelling_takes_accents_however_they_were_typed():
    board = Board.from_symbols(["e\u0301aß", "_<Ж"])
    chosen = [*board.spell("É ж"), 1, None, 4]
    assert board.text(board.typed(chosen)) == "é Ж"


def test_the_chair_drives_round_obstacles():
    room = Room(ROOM)
    for start, end in itertools.combinations(room.destinations, 2):
        path = room.path(start, end)
        assert (path[0], path[-1]) == (start, end)
        assert not set(path) & set(room.obstacles)
        assert np.abs(np.diff(path, axis=0)).max() == 1
    assert Room(("o#o", "##.", "oC.")).reachable() == [1, 2]


def test_a_marker_on_the_wire():
    marker = Marker(7, Event.ACTION, 12.5, Truth.ERROR, {"trial": 3})
    assert marker.to_json() == '{"v":1,"n":7,"event":"action","truth":"error","trial":3}'
    assert (Marker.from_json(marker.to_json(), 12.5), marker.code) == (marker, 12)
