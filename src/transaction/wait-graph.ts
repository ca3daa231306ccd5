/** Who waits for whom. */
export type WaitGraph<Vertex> = ReadonlyMap<Vertex, readonly Vertex[]>;

function waitsForItself<Vertex>(graph: WaitGraph<Vertex>, start: Vertex, gone: ReadonlySet<Vertex>): boolean {
  const reached = new Set(graph.get(start));
  for (const vertex of reached) {
    if (vertex === start) return true;
    if (!gone.has(vertex)) for (const next of graph.get(vertex) ?? []) reached.add(next);
  }
  return false;
}

/** Goes through the candidates in order, and picks each that is on a cycle which the earlier picks leave unbroken. */
export function chooseVictims<Vertex, Candidate extends Vertex>(
  graph: WaitGraph<Vertex>,
  candidates: readonly Candidate[],
): Candidate[] {
  const victims = new Set<Candidate>();
  for (const candidate of candidates) if (waitsForItself<Vertex>(graph, candidate, victims)) victims.add(candidate);
  return [...victims];
}
