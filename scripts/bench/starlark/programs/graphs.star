# Walks over a graph of dependencies, as a link order needs them.

NODES = 200

def make_graph(seed):
    names = ["//lib/p%d:t%d" % (index // 10, index) for index in range(NODES)]
    graph = {}
    for index, name in enumerate(names):
        graph[name] = [names[(seed + index * step) % index] for step in [3, 5] if index > 0] + names[max(0, index - 1):index]
    return graph

def reachable(graph, roots, follow):
    seen = {root: True for root in roots}
    queue = list(roots)
    for position in range(len(graph)):
        if position >= len(queue):
            break
        for dep in graph[queue[position]]:
            if dep not in seen and follow(dep):
                seen[dep] = True
                queue.append(dep)
    return queue

def topological_order(graph):
    users = {node: 0 for node in graph}
    for deps in graph.values():
        for dep in deps:
            users[dep] += 1
    ready = [node for node, count in users.items() if count == 0]
    order = []
    for _ in range(len(graph)):
        if not ready:
            fail("the graph has a cycle")
        node = ready.pop()
        order.append(node)
        for dep in graph[node]:
            users[dep] -= 1
            if users[dep] == 0:
                ready.append(dep)
    return order

def depths(graph, order):
    depth = {}
    for node in reversed(order):
        deepest = 0
        for dep in graph[node]:
            if depth[dep] >= deepest:
                deepest = depth[dep] + 1
        depth[node] = deepest
    return depth

def main(size):
    total = 0
    linked = []
    for seed in range(size):
        graph = make_graph(seed)
        order = topological_order(graph)
        shared = {node: True for node in order[seed % 7 + 1::7]}
        linked = reachable(graph, order[:1], lambda dep: dep not in shared)
        total += len(linked) + depths(graph, order)[order[0]]
    return [total, linked]
