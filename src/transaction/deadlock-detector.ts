import type { Logger } from 'pino';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import { type Background, valueWithin } from './background.js';
import { type LockWait, readLockWaits } from './lock-waits.js';
import { chooseVictims } from './wait-graph.js';

/** A running statement that takes locks, in a transaction that spans nodes. */
export interface Suspect {
  readonly connectionId: number;
  /** Higher for a transaction that began later. */
  readonly birth: number;
  connections(): readonly NodeConnection[];
  sacrifice(): void;
}

/** Any other connection is a vertex of its own, named by node and thread. */
type Vertex = Suspect | string;

/** Longer than InnoDB caches its list of transactions. */
const ROUND_MS = 120;
const READ_LIMIT_MS = 500;

/**
 * Finds the deadlocks that no one node can see. Such a cycle passes through two suspects at least, so the nodes are
 * asked only while two have been running for a whole round. Nodes are read at different moments, so a wait counts only
 * if it shows in two rounds running: then all the waits that count did exist together.
 */
export class DeadlockDetector {
  readonly #suspects = new Set<Suspect>();
  readonly #reading = new Set<DataNode>();
  #running = false;

  constructor(
    private readonly background: Background,
    private readonly logger: Logger,
  ) {}

  watch(suspect: Suspect): void {
    this.#suspects.add(suspect);
    if (this.#suspects.size >= 2 && !this.#running) void this.#run();
  }

  forget(suspect: Suspect): void {
    this.#suspects.delete(suspect);
  }

  async #run(): Promise<void> {
    this.#running = true;
    let earlier: ReadonlySet<string> = new Set();
    while (this.#suspects.size >= 2) {
      const present = [...this.#suspects];
      if (!(await this.background.pause(ROUND_MS))) break;
      const slow = present.filter((suspect) => this.#suspects.has(suspect));
      earlier = slow.length >= 2 ? await this.#round(slow, earlier) : new Set();
    }
    this.#running = false;
  }

  /** Returns the waits that it saw. */
  async #round(slow: readonly Suspect[], earlier: ReadonlySet<string>): Promise<ReadonlySet<string>> {
    const busy = slow.flatMap((suspect) => suspect.connections().filter((connection) => !connection.idle));
    const nodes = [...new Set(busy.map(({ node }) => node))];
    const readings = await Promise.all(nodes.map(async (node) => ({ node, waits: await this.#read(node) })));

    const suspects = slow.filter((suspect) => this.#suspects.has(suspect));
    const owners = new Map<string, Suspect>();
    for (const suspect of suspects) {
      for (const { node, threadId } of suspect.connections()) owners.set(`${node.index}:${threadId}`, suspect);
    }
    const seen = new Set<string>();
    const graph = new Map<Vertex, Vertex[]>();
    for (const { node, waits } of readings) {
      const vertex = (thread: number): Vertex => owners.get(`${node.index}:${thread}`) ?? `${node.index}:${thread}`;
      for (const { waiter, blocker, identity } of waits) {
        const wait = `${node.index} ${identity}`;
        seen.add(wait);
        if (!earlier.has(wait)) continue;
        const blockers = graph.get(vertex(waiter)) ?? [];
        blockers.push(vertex(blocker));
        graph.set(vertex(waiter), blockers);
      }
    }

    const youngestFirst = suspects.sort((a, b) => b.birth - a.birth);
    for (const victim of chooseVictims(graph, youngestFirst)) {
      this.logger.info({ connectionId: victim.connectionId }, 'Rolling back a transaction in a deadlock across nodes');
      victim.sacrifice();
    }
    return seen;
  }

  /** A node that is slow to answer is left out, so that it does not delay finding cycles among the others. */
  async #read(node: DataNode): Promise<readonly LockWait[]> {
    if (this.#reading.has(node)) return [];
    this.#reading.add(node);
    const reading = readLockWaits(node).finally(() => this.#reading.delete(node));
    reading.catch((error: unknown) => this.logger.warn({ err: error, node: node.id }, 'Could not read lock waits'));
    return (await valueWithin(READ_LIMIT_MS, reading)) ?? [];
  }
}
