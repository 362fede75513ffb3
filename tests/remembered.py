"""pandapower takes 0.3 s to make an empty network and up to 1 s to read one, so the tests let it do each only once.

Only pandapower's work is kept, by the content of what it was given. gridrcm's own reading and checking run every time.
"""

import io
import pickle
import sys
from functools import partial, wraps

import pandapower as pp
import pandapower.networks as pn
import pandas as pd
from pandapower.converter.pypower import from_ppc
from pandapower.networks import create_examples


def remember_networks():
    for function in (pp.create_empty_network, pp.from_json_string, from_ppc, pn.example_multivoltage):
        remembering = _remembering(function)
        # pandapower's modules import these by name, so each holds its own reference.
        for name, module in list(sys.modules.items()):
            if name.split(".")[0] == "pandapower" and vars(module).get(function.__name__) is function:
                setattr(module, function.__name__, remembering)
    pd.read_json = _remembering_texts(pd.read_json)
    # This example means to leave Numba out of its one power flow, but misspells the option, and compiles for 6 s.
    create_examples.runpp = partial(pp.runpp, numba=False)
    # This network compiles likewise, for a power flow that no test reads.
    sys.modules[pn.mv_oberrhein.__module__].runpp = partial(pp.runpp, numba=False)


def copy_of(kept):
    """A network has a hundred tables, most of them empty, and copying those is far quicker than unpickling them."""
    if not isinstance(kept, pp.pandapowerNet):
        return _copy_of_part(kept)
    net = pp.pandapowerNet.__new__(type(kept))
    vars(net).update(vars(kept))
    dict.update(net, {name: _copy_of_part(part) for name, part in kept.items()})
    return net


def _copy_of_part(part):
    # A column named "object" holds controllers, which a table's copy would share.
    is_plain = isinstance(part, pd.DataFrame) and (part.empty or "object" not in part.columns)
    return part.copy() if is_plain else pickle.loads(pickle.dumps(part))


def _remembering(function):
    """Each caller gets a copy of its own. A call that raises, or changes its arguments, is not kept."""
    kept = {}

    @wraps(function)
    def call(*arguments, **options):
        key = pickle.dumps((arguments, options))
        if key in kept:
            return copy_of(kept[key])
        result = function(*arguments, **options)
        if pickle.dumps((arguments, options)) == key:
            kept[key] = copy_of(result)
        return result

    return call


def _remembering_texts(read_json):
    """Networks that differ still share most of their tables, the empty ones."""
    read_text = _remembering(lambda text, **options: read_json(io.StringIO(text), **options))

    @wraps(read_json)
    def call(source, **options):
        return read_text(source.read(), **options) if isinstance(source, io.StringIO) else read_json(source, **options)

    return call
