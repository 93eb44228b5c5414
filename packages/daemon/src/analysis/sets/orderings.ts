// The orders in which a transitive set is walked. None uses the call stack, and each visits a node once.

interface Tree<T> {
  readonly children: readonly T[];
}

type Walk = <T extends Tree<T>>(root: T) => T[];

/** Parents first. A child is claimed by the first parent that is visited, which keeps the stack small. */
function preorder<T extends Tree<T>>(root: T): T[] {
  const order: T[] = [];
  const claimed = new Set<T>();
  const stack = [root];
  for (let node = stack.pop(); node; node = stack.pop()) {
    order.push(node);
    for (let index = node.children.length - 1; index >= 0; index--) {
      const child = node.children[index];
      if (claimed.size !== claimed.add(child).size) stack.push(child);
    }
  }
  return order;
}

/** Depth first and left to right, reporting each node when it is entered or when it is left. */
function depthFirst<T extends Tree<T>>(root: T, report: "enter" | "leave"): T[] {
  const order: T[] = report === "enter" ? [root] : [];
  const seen = new Set<T>();
  const path = [{ node: root, next: 0 }];
  for (let top = path.at(-1); top; top = path.at(-1)) {
    const child = top.node.children[top.next++];
    if (!child) {
      path.pop();
      if (report === "leave") order.push(top.node);
    } else if (seen.size !== seen.add(child).size) {
      path.push({ node: child, next: 0 });
      if (report === "enter") order.push(child);
    }
  }
  return order;
}

function bfs<T extends Tree<T>>(root: T): T[] {
  // Iterating over a `Set` also reaches what is added on the way.
  const queue = new Set([root]);
  for (const node of queue) for (const child of node.children) queue.add(child);
  return [...queue];
}

/** Each node after all of its parents. */
function topological<T extends Tree<T>>(root: T): T[] {
  const parentsLeft = new Map<T, number>();
  for (const node of bfs(root)) {
    for (const child of node.children) parentsLeft.set(child, (parentsLeft.get(child) ?? 0) + 1);
  }
  const order: T[] = [];
  const ready = [root];
  for (let node = ready.pop(); node; node = ready.pop()) {
    order.push(node);
    for (let index = node.children.length - 1; index >= 0; index--) {
      const child = node.children[index];
      const left = (parentsLeft.get(child) ?? 0) - 1;
      parentsLeft.set(child, left);
      if (left === 0) ready.push(child);
    }
  }
  return order;
}

export const ORDERINGS = {
  preorder,
  postorder: (root) => depthFirst(root, "leave"),
  topological,
  bfs,
  dfs: (root) => depthFirst(root, "enter"),
} satisfies Record<string, Walk>;

export type Ordering = keyof typeof ORDERINGS;
