"""Host graphs of any size for GP 2's sample programs. `python gp_graphs.py KIND SIZE` prints one."""

import random
import sys


def host(labels, edges):
    """`edges` are (source, target, label); a node's label may start with `(R)`."""
    nodes = (
        f"({n}(R), {label[3:]})\n" if str(label).startswith("(R)") else f"({n}, {label})\n"
        for n, label in enumerate(labels)
    )
    lines = (f"({n}, {source}, {target}, {label})\n" for n, (source, target, label) in enumerate(edges))
    return "".join(["[\n", *nodes, "|\n", *lines, "]\n"])


def _grid_pairs(side):
    for node in range(side * side):
        if (node + 1) % side:
            yield node, node + 1
        if node + side < side * side:
            yield node, node + side


def grid(side):
    """For the colourings, `acyclic` and `topological-sort`."""
    return host(["empty"] * side**2, ((*pair, "empty") for pair in _grid_pairs(side)))


def weighted_grid(side, first="empty"):
    """For `mst-boruvka`. The weights are distinct."""
    weights = random.Random(side).sample(range(1, 2 * side**2 + 1), 2 * side**2)
    return host(
        [first, *["empty"] * (side**2 - 1)],
        ((*pair, weight) for pair, weight in zip(_grid_pairs(side), weights, strict=False)),
    )


def grid_with_source(side):
    """For `single-source-shortest-path`."""
    return weighted_grid(side, "empty # grey")


def marked_grid(side):
    """For `hoover`."""
    return host(range(side**2), ((*pair, "1 # blue") for pair in _grid_pairs(side)))


def path(length):
    """For `transitive-closure`."""
    return host(["empty"] * length, ((node, node + 1, "empty") for node in range(length - 1)))


def shuffled_path(length):
    """For `flood.gp2`. One end is blue."""
    chance = random.Random(length)
    order = chance.sample(range(length), length)
    labels = ["empty # blue" if node == order[0] else "empty" for node in range(length)]
    return host(labels, ((*chance.sample(pair, 2), "empty") for pair in zip(order, order[1:], strict=False)))


def torus(side):
    """For `eulerian-cycle`."""
    ends = ((n, m) for n in range(side**2) for m in (n - n % side + (n + 1) % side, (n + side) % side**2))
    return host(range(side**2), ((*pair, 0) for pair in ends))


def series_parallel(size):
    chance, edges, nodes = random.Random(size), [(0, 1, 0)], 2
    while len(edges) < size:
        index = chance.randrange(len(edges))
        source, target, _ = edges[index]
        if chance.random() < 0.5:
            edges[index], source, nodes = (source, nodes, 0), nodes, nodes + 1
        edges.append((source, target, 0))
    return host([0] * nodes, edges)


def generation(number):
    """For `sierpinsky-triangle`."""
    return host([f"(R){number}"], [])


def sentence(length):
    """For `writer`."""
    chance = random.Random(length)
    letters = (chance.choice("abcdefgh") if number % 6 else "" for number in range(1, length + 1))
    return host([f'{number}:"{letter}"' for number, letter in enumerate(letters, 1)], [])


def insertions(count):
    """For `bst`: a list of operations, the first of which is the root."""
    keys = random.Random(count).sample(range(10 * count), count)
    labels = [f'{"(R)" * (number == 0)}"i":{key}' for number, key in enumerate(keys)]
    return host(labels, ((number + 1, number, "empty") for number in range(count - 1)))


if __name__ == "__main__":
    sys.stdout.write(globals()[sys.argv[1]](int(sys.argv[2])))
