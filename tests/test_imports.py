"""import-linter compares siblings, so it misses a circle through a package's own __init__."""

import grimp
import networkx as nx


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("gridrcm", cache_dir=None)
    imports = nx.DiGraph({module: graph.find_modules_directly_imported_by(module) for module in graph.modules})
    assert [circle for circle in nx.strongly_connected_components(imports) if len(circle) > 1] == []
