// Where nodes go. Each connected part is drawn as what it is: a chain, a tree, layers, or else by its distances,
// which unfolds a mesh. Nodes are numbers here, sizes and places are [x, y], and the same graph gets the same picture.
"use strict";

const ALL_PAIRS = 300, PIVOTS = 60, EPOCHS = 30, MOST_LEAVES_IN_A_ROW = 300;

const range = (count) => Array.from({ length: count }, (_, i) => i);
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const mean = (numbers) => sum(numbers) / (numbers.length || 1);
const best = (items, worth) => items.reduce((one, other) => (worth(other) > worth(one) ? other : one));
const most = (numbers) => best(numbers, (number) => number);

function network(sizes, links) {
  const [next, before, around] = range(3).map(() => sizes.map(() => new Set()));
  for (const [a, b] of links.filter(([a, b]) => a !== b)) {
    next[a].add(b), before[b].add(a), around[a].add(b), around[b].add(a);
  }
  const lists = (sets) => sets.map((set) => [...set]);
  return { sizes, nodes: range(sizes.length), next: lists(next), before: lists(before), around: lists(around) };
}

function breadthFirst(net, start, depth = new Int32Array(net.nodes.length).fill(-1)) {
  const order = [start], parent = new Map();
  depth[start] = 0;
  for (const node of order) {
    for (const other of net.around[node]) {
      if (depth[other] < 0) depth[other] = depth[node] + 1, parent.set(other, node), order.push(other);
    }
  }
  return { order, depth, parent };
}

// `kind` is "organic", "hierarchic", "circular" or "tree". `gap` is the room that an edge wants.
function layOut(sizes, links, kind, gap, aspect) {
  if (kind === "circular") {
    const radius = sum(sizes.map(([width]) => width + gap / 3)) / (2 * Math.PI);
    return sizes.map((_, node) => [Math.cos, Math.sin].map((of) => Math.max(radius, gap) * of((2 * Math.PI * node) / sizes.length)));
  }
  const whole = network(sizes, links), seen = new Int32Array(sizes.length).fill(-1), parts = [];
  for (const start of whole.nodes) {
    if (seen[start] >= 0) continue;
    const members = breadthFirst(whole, start, seen).order.sort((a, b) => a - b), number = new Map(members.map((node, i) => [node, i]));
    const own = members.flatMap((node, i) => whole.next[node].map((other) => [i, number.get(other)]));
    parts.push({ members, places: placeConnected(network(members.map((node) => sizes[node]), own), kind, gap, aspect) });
  }
  return packed(parts, sizes, Math.min(gap, 50), aspect);
}

function placeConnected(net, kind, gap, aspect) {
  const isTree = sum(net.around.map((near) => near.length)) === 2 * net.nodes.length - 2;
  if (isTree && kind === "organic" && net.around.every((near) => near.length <= 2)) return chain(net, gap, aspect);
  if (kind === "tree" || (isTree && kind === "organic")) return tree(net, gap, aspect);
  const levels = levelsOf(net);
  if (kind === "hierarchic") return layers(net, levels ?? [...breadthFirst(net, rootOf(net)).depth], gap, aspect);
  const { places, isMesh } = byDistances(net);
  const spans = levels && net.nodes.flatMap((node) => net.next[node].map((other) => levels[other] - levels[node]));
  if (levels && !isMesh && net.nodes.length > 5 && mean(spans) < 1.6) return layers(net, levels, gap, aspect);
  return spread(net, upright(net, places, isMesh), gap, isMesh);
}

// A long one winds to and fro.
function chain(net, gap, aspect) {
  const ends = net.nodes.filter((node) => net.around[node].length < 2), places = [];
  const [width, height] = [0, 1].map((axis) => most(net.sizes.map((size) => size[axis])) + gap);
  const columns = Math.max(6, Math.ceil(Math.sqrt((net.nodes.length * aspect * height) / width)));
  breadthFirst(net, best(ends, (node) => net.next[node].length)).order.forEach((node, i) => {
    const row = Math.floor(i / columns), column = row % 2 ? columns - 1 - (i % columns) : i % columns;
    places[node] = [column * width, row * height];
  });
  return places;
}

// The one node that all edges lead from, or to; otherwise the middle of a longest path.
function rootOf(net) {
  for (const way of [net.before, net.next]) {
    const roots = net.nodes.filter((node) => !way[node].length);
    if (roots.length === 1) return roots[0];
  }
  const { order, parent, depth } = breadthFirst(net, breadthFirst(net, 0).order.at(-1));
  let node = order.at(-1);
  for (let steps = depth[node] >> 1; steps > 0; steps--) node = parent.get(node);
  return node;
}

// Each subtree has a strip of its own. With very many leaves, the strips are bent into a circle.
function tree(net, gap, aspect) {
  const { order, parent, depth } = breadthFirst(net, rootOf(net)), children = net.nodes.map(() => []), width = [], left = [], x = [];
  for (const node of order.slice(1)) children[parent.get(node)].push(node);
  const below = (node) => sum(children[node].map((child) => width[child])), upwards = [...order].reverse();
  for (const node of upwards) width[node] = Math.max(net.sizes[node][0] + gap / 3, below(node));
  left[order[0]] = 0;
  for (const node of order) {
    let at = left[node] + (width[node] - below(node)) / 2;
    for (const child of children[node]) left[child] = at, at += width[child];
  }
  for (const node of upwards) x[node] = children[node].length ? (x[children[node][0]] + x[children[node].at(-1)]) / 2 : left[node] + width[node] / 2;
  const whole = width[order[0]], height = depth[order.at(-1)] || 1, row = most(net.sizes.map((size) => size[1])) + gap * 0.8;
  if (children.filter((own) => !own.length).length <= MOST_LEAVES_IN_A_ROW) {
    return net.nodes.map((node) => [x[node], depth[node] * Math.max(row, whole / aspect / height / 1.3)]);
  }
  const ring = Math.max(row, whole / (2 * Math.PI) / height);
  return net.nodes.map((node) => [Math.cos, Math.sin].map((of) => of((2 * Math.PI * x[node]) / whole) * ring * depth[node]));
}

// Every edge leads downwards, and is kept short. Null if there is a cycle.
function levelsOf(net) {
  const waiting = net.before.map((before) => before.length), order = net.nodes.filter((node) => !waiting[node]), levels = net.nodes.map(() => 0);
  for (const node of order) {
    for (const other of net.next[node]) {
      levels[other] = Math.max(levels[other], levels[node] + 1);
      if (!--waiting[other]) order.push(other);
    }
  }
  if (order.length < net.nodes.length) return null;
  for (const node of order.reverse().filter((node) => net.next[node].length > net.before[node].length)) {
    levels[node] = -most(net.next[node].map((other) => 1 - levels[other]));
  }
  return levels;
}

// Each row is sorted by where its nodes' neighbours are, again and again.
function layers(net, levels, gap, aspect) {
  const rows = range(most(levels) + 1).map(() => []), share = [];
  for (const node of net.nodes) rows[levels[node]].push(node);
  const note = (row) => row.forEach((node, i) => (share[node] = (i + 0.5) / row.length));
  rows.forEach(note);
  for (let round = 0; round < 12; round++) {
    for (const row of round % 2 ? [...rows].reverse() : rows) {
      const pull = new Map(row.map((node) => [node, mean(net.around[node].map((other) => share[other]))]));
      note(row.sort((a, b) => pull.get(a) - pull.get(b)));
    }
  }
  const column = most(net.sizes.map((size) => size[0])) + gap / 2, widest = most(rows.map((row) => row.length));
  const height = Math.max(most(net.sizes.map((size) => size[1])) + gap, (widest * column) / aspect / rows.length);
  return net.nodes.map((node) => [(share[node] - 0.5) * column * Math.sqrt(widest * rows[levels[node]].length), levels[node] * height]);
}

// Stress descent. In a large graph a node heeds its near neighbours, and a few pivots that stand for all the rest.
function byDistances(net) {
  const count = net.nodes.length, isLarge = count > ALL_PAIRS, terms = [], nearest = net.nodes.map(() => Infinity);
  let seed = 1, longest = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  for (let i = 0; i < (isLarge ? PIVOTS : count); i++) {
    const pivot = isLarge ? best(net.nodes, (node) => nearest[node]) : i;
    breadthFirst(net, pivot).depth.forEach((distance, node) => {
      nearest[node] = Math.min(nearest[node], distance), longest = Math.max(longest, distance);
      if (isLarge ? distance > 2 : node > pivot) terms.push(node, pivot, distance);
    });
  }
  for (const node of isLarge ? net.nodes : []) {
    const near = new Set(net.around[node]), second = new Set(net.around[node].slice(0, 8).flatMap((other) => net.around[other].slice(0, 8)));
    for (const other of near) if (other > node) terms.push(node, other, 1);
    for (const other of second) if (other > node && !near.has(other)) terms.push(node, other, 2);
  }
  const total = terms.length / 3, table = Int32Array.from(terms), [x, y] = range(2).map(() => Float64Array.from(net.nodes, () => random() * longest));
  for (let i = total - 1; i > 0; i--) {
    for (let k = 0, j = Math.floor(random() * (i + 1)); k < 3; k++) {
      const kept = table[3 * i + k];
      table[3 * i + k] = table[3 * j + k], table[3 * j + k] = kept;
    }
  }
  let error = 0;
  for (let epoch = 0; epoch < EPOCHS; epoch++) {
    const rate = longest ** 2 * (0.03 / longest ** 2) ** (epoch / (EPOCHS - 1));
    error = 0;
    for (let i = 0, at = Math.floor(random() * total); i < total; i++, at = at + 1 < total ? at + 1 : 0) {
      const a = table[3 * at], b = table[3 * at + 1], distance = table[3 * at + 2], isPivot = isLarge && distance > 2;
      const dx = x[a] - x[b], dy = y[a] - y[b], length = Math.sqrt(dx * dx + dy * dy) || 1e-6;
      const move = (Math.min((rate * (isPivot ? Math.min(distance, count / PIVOTS) : 1)) / (distance * distance), 1) * (1 - distance / length)) / 2;
      x[a] -= move * dx, y[a] -= move * dy, error += (length / distance - 1) ** 2;
      if (!isPivot) x[b] += move * dx, y[b] += move * dy;
    }
  }
  const places = net.nodes.map((node) => [x[node], y[node]]), lengths = arrows(net, places).map((arrow) => Math.hypot(...arrow)), usual = mean(lengths);
  return { places, isMesh: error / total < 0.035 && Math.sqrt(mean(lengths.map((length) => (length / usual - 1) ** 2))) < 0.17 };
}

function arrows(net, places) {
  return net.nodes.flatMap((node) => net.next[node].map((other) => [0, 1].map((axis) => places[other][axis] - places[node][axis])));
}

// The edges of a mesh run along the axes, a triangle stands on its base, and anything else lies with its longest extent across.
function upright(net, places, isMesh) {
  const middle = [0, 1].map((axis) => mean(places.map((place) => place[axis]))), centred = places.map(([x, y]) => [x - middle[0], y - middle[1]]);
  const trend = (vectors, fold, power) => {
    const [x, y] = [Math.cos, Math.sin].map((of) => mean(vectors.map(([dx, dy]) => of(fold * Math.atan2(dy, dx)) * Math.hypot(dx, dy) ** power)));
    return { angle: Math.atan2(y, x) / fold, strength: Math.hypot(x, y), step: (2 * Math.PI) / fold };
  };
  const [long, pointed] = [2, 3].map((fold) => trend(centred, fold, 2)), across = pointed.strength > 2 * long.strength ? pointed.angle + Math.PI / 2 : long.angle;
  const grain = best([4, 6].map((fold) => trend(arrows(net, places), fold, 0)), (one) => one.strength);
  const angle = isMesh && grain.strength > 0.5 ? grain.angle + grain.step * Math.round((across - grain.angle) / grain.step) : across;
  return centred.map(([x, y]) => [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)]);
}

// Scales the picture to its nodes' sizes, and pushes apart those that still touch.
function spread(net, places, gap, isMesh) {
  const [width, height] = [0, 1].map((axis) => mean(net.sizes.map((size) => size[axis])));
  const area = 2 * Math.PI * mean(places.map(([x, y]) => x * x + y * y)) || 1, needed = net.nodes.length * (width + gap / 2) * (height + gap / 2);
  const scale = Math.max((width + gap) / mean(arrows(net, places).map((arrow) => Math.hypot(...arrow))), isMesh ? 0 : Math.sqrt((1.5 * needed) / area));
  const moved = places.map(([x, y]) => [x * scale, y * scale]), cell = most(net.sizes.flat()) + gap / 4;
  for (let round = 0, touches = true; round < 25 && touches; round++) {
    const cells = new Map();
    touches = false;
    for (const a of net.nodes) {
      const key = Math.floor(moved[a][0] / cell) * 65536 + Math.floor(moved[a][1] / cell);
      for (const b of [-65537, -65536, -65535, -1, 0, 1, 65535, 65536, 65537].flatMap((step) => cells.get(key + step)?.slice(-12) ?? [])) {
        const overlaps = [0, 1].map((axis) => (net.sizes[a][axis] + net.sizes[b][axis]) / 2 + gap / 4 - Math.abs(moved[a][axis] - moved[b][axis]));
        if (overlaps[0] <= 1 || overlaps[1] <= 1) continue;
        const axis = overlaps[0] < overlaps[1] ? 0 : 1, push = (overlaps[axis] / 2) * (moved[a][axis] < moved[b][axis] ? -1 : 1);
        moved[a][axis] += push, moved[b][axis] -= push, touches = true;
      }
      cells.has(key) ? cells.get(key).push(a) : cells.set(key, [a]);
    }
  }
  return moved;
}

// The parts go onto shelves, the tallest first.
function packed(parts, sizes, gap, aspect) {
  for (const part of parts) {
    const edge = (axis, sign) => sign * most(part.places.map((place, i) => sign * place[axis] + sizes[part.members[i]][axis] / 2));
    part.corner = [edge(0, -1), edge(1, -1)], part.size = [0, 1].map((axis) => edge(axis, 1) - part.corner[axis] + gap);
  }
  const room = Math.max(Math.sqrt(aspect * sum(parts.map(({ size }) => size[0] * size[1]))), most(parts.map(({ size }) => size[0]))), places = [];
  let x = 0, y = 0, shelf = 0;
  for (const { members, places: own, corner, size } of parts.sort((a, b) => b.size[1] - a.size[1])) {
    if (x + size[0] / 2 > room) x = 0, y += shelf, shelf = 0;
    members.forEach((node, i) => (places[node] = [x + own[i][0] - corner[0], y + own[i][1] - corner[1]]));
    x += size[0], shelf = Math.max(shelf, size[1]);
  }
  return places;
}

// The nearest spot to `middle` that has room for a node, or else the one with the most.
function freeSpot(middle, others, [width, height]) {
  const near = others.filter(({ x, y }) => Math.abs(x - middle.x) < 6 * width && Math.abs(y - middle.y) < 6 * height);
  const spots = range(60).map((i) => ({ x: middle.x + 0.5 * width * Math.sqrt(i) * Math.cos(2.4 * i), y: middle.y + 0.5 * height * Math.sqrt(i) * Math.sin(2.4 * i) }));
  return best(spots, (spot) => Math.min(1, ...near.map(({ x, y }) => Math.hypot((x - spot.x) / width, (y - spot.y) / height))));
}
