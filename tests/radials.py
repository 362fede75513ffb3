"""Random radial cases, and their outages by a search of the graph for each."""

import networkx as nx
import numpy as np
import pandas as pd


def random_radial(seed, size=10, ties=2, supplies=1, span=None):
    random = np.random.default_rng(seed)
    nodes = [f"S{i}" for i in range(supplies)] + [f"N{i}" for i in range(size)]
    sections = pd.DataFrame(
        {
            "section": [f"s{i}" for i in range(size)],
            "from_node": [
                nodes[i if i < supplies else random.integers(max(supplies + i - 3, 0), supplies + i)]
                for i in range(size)
            ],
            "to_node": nodes[supplies:],
            "length_km": random.uniform(0.2, 3, size),
            "failure_rate_per_km_year": random.uniform(0.01, 0.2, size),
            "repair_hours": random.uniform(1, 10, size),
            "switching_hours": random.uniform(0.5, 2, size),
            "protection": random.choice(["none", "fuse", "breaker"], size, p=[0.7, 0.15, 0.15]),
            "disconnector": random.choice(["none", "from", "to", "both"], size),
            "pole_span_m": np.where(random.random(size) < 0.8, span or np.nan, np.nan),
        }
    )
    load_points = pd.DataFrame(
        {
            "load_point": range(size),
            "node": nodes[supplies:],
            "average_mw": random.uniform(0.1, 2, size),
            "customers": random.integers(1, 100, size),
            "lost_load_cost_per_mwh": random.uniform(100, 900, size),
        }
    )
    pairs = [random.choice(nodes, 2, replace=False) for _ in range(ties)]
    return {"sections": sections, "load_points": load_points, "ties": pd.DataFrame(pairs, columns=["node_a", "node_b"])}


def reached(case):
    """Sections by load points: whether a fault trips its supply, and whether no switching can bring that back."""
    sections, nodes = list(case["sections"].itertuples()), case["load_points"]["node"]
    graph, solid = nx.DiGraph(), nx.Graph()
    for s in sections:
        graph.add_edges_from([(s.from_node, s.section), (s.section, s.to_node)])
        solid.add_node(s.section)
        if s.protection == "none" and s.disconnector in ("none", "to"):
            solid.add_edge(s.from_node, s.section)
        if s.disconnector in ("none", "from"):
            solid.add_edge(s.section, s.to_node)
    supplies = [n for n in graph if not graph.in_degree(n)]
    protected = {s.section for s in sections if s.protection != "none"}
    is_tripped, is_stranded = [], []
    for s in sections:
        tripped = s.section
        while tripped not in protected and tripped not in supplies:
            (tripped,) = graph.predecessors(tripped)
        healthy = nx.Graph([*graph.edges, *case["ties"].to_numpy().tolist(), *(("grid", n) for n in supplies)])
        healthy.remove_nodes_from(nx.node_connected_component(solid, s.section))
        is_tripped.append(nodes.isin(nx.descendants(graph, tripped)))
        is_stranded.append(~nodes.isin(nx.node_connected_component(healthy, "grid")))
    return np.array(is_tripped), np.array(is_stranded)


def fault_hours(case):
    """Sections by load points: the hours without supply after one fault."""
    is_tripped, is_stranded = reached(case)
    repair, switching = (case["sections"][[name]].to_numpy() for name in ("repair_hours", "switching_hours"))
    return is_tripped * np.where(is_stranded, repair, np.minimum(switching, repair))
