"""NumPy's random generators in JSON, in the very state that they were left in."""

from typing import Any

import numpy as np

from gpucat.storage.faults import UnkeepableError, require
from gpucat.storage.pandas_values import Node
from gpucat.storage.values import write_value

_ALGORITHMS: dict[str, Any] = {
    "MT19937": np.random.MT19937,
    "PCG64": np.random.PCG64,
    "PCG64DXSM": np.random.PCG64DXSM,
    "Philox": np.random.Philox,
    "SFC64": np.random.SFC64,
}
_LARGEST_POOL = 1024


def write_generator(generator: np.random.Generator | np.random.RandomState) -> Node:
    node: Node
    if isinstance(generator, np.random.RandomState):
        node = {"type": "RandomState", "state": generator.get_state(legacy=False)}
    else:
        # `spawn` draws on the seed sequence, not on the state.
        seeds = getattr(generator.bit_generator.seed_seq, "state", None)
        node = {"type": "Generator", "state": generator.bit_generator.state, "seeds": seeds}
    if node["state"]["bit_generator"] not in _ALGORITHMS:
        raise UnkeepableError(generator)
    return _plain(node)


def _plain(state: Any) -> Any:
    if isinstance(state, dict):
        return {key: _plain(part) for key, part in state.items()}
    if isinstance(state, np.ndarray | np.generic):
        state = state.tolist()
    is_several = isinstance(state, list | tuple | range)
    return [_plain(part) for part in state] if is_several else write_value(state)


def read_generator(node: Node) -> np.random.Generator | np.random.RandomState:
    state, seeds = node["state"], node.get("seeds")
    # NumPy would index its buffers with these unchecked.
    is_inside = 0 <= state["state"].get("pos", 0) <= 624 and 0 <= state.get("buffer_pos", 0) <= 4
    require(is_inside, "a random generator's position is out of range")
    if seeds is not None:
        require(seeds["pool_size"] <= _LARGEST_POOL, "a random generator's pool is too large")
        seeds = np.random.SeedSequence(**seeds)
    bits = _ALGORITHMS[state["bit_generator"]](seeds)
    if node["type"] == "Generator":
        bits.state = state
        return np.random.Generator(bits)
    legacy = np.random.RandomState(bits)
    legacy.set_state(state)
    return legacy
