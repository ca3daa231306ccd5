import type { Logger } from 'pino';
import type { DataNode } from '../nodes/data-node.js';
import type { NodeConnection } from '../nodes/node-connection.js';
import type { Roster } from '../nodes/roster.js';
import type { Peer } from '../peers/peers.js';
import { type Background, valueWithin } from './background.js';
import { type LockWait, readLockWaits } from './lock-waits.js';
import type { Links } from './peers/links.js';
import { SACRIFICE, SUSPECTS, type SuspectReport } from './peers/suspects.js';
import { chooseVictims } from './wait-graph.js';

/** A running statement that takes locks, in a transaction that spans nodes. */
export interface Suspect {
  readonly connectionId: number;
  readonly transaction: {
    readonly startedAt: number;
    /** Higher for one that began later on the same proxy. */
    readonly birth: number;
  };
  connections(): readonly NodeConnection[];
  sacrifice(): void;
}

interface DetectorParts {
  readonly roster: Roster;
  readonly links: Links;
  readonly background: Background;
  readonly logger: Logger;
}

interface Candidate extends SuspectReport {
  readonly proxy: Peer;
}

/** Any other connection is a vertex of its own, named by node and thread. */
type Vertex = Candidate | string;

/** Longer than InnoDB caches its list of transactions. */
const ROUND_MS = 120;
const READ_LIMIT_MS = 500;

/**
 * Finds the deadlocks that no one node can see. Such a cycle passes through two suspects at least, so the nodes are
 * asked only while two have been running for a whole round. Nodes are read at different moments, so a wait counts only
 * if it shows in two rounds: then all the waits that count did exist together.
 *
 * Of the proxies that have such suspects, the one with the lowest id searches for all. Two would keep InnoDB's cache
 * from ever expiring.
 */
export class DeadlockDetector {
  /** With their serials. */
  readonly #suspects = new Map<Suspect, number>();
  readonly #reading = new Set<DataNode>();
  #serial = 0;
  /** Suspects up to this serial have been running for a whole round. */
  #slowUpTo = 0;
  #running = false;

  constructor(private readonly parts: DetectorParts) {
    const { links } = parts;
    links.answer(SUSPECTS, () => this.#reports());
    links.answer(SACRIFICE, (serial) => this.#sacrifice(serial));
    links.peers.watch({ joined: () => this.#wake() });
  }

  watch(suspect: Suspect): void {
    this.#suspects.set(suspect, ++this.#serial);
    this.#wake();
  }

  forget(suspect: Suspect): void {
    this.#suspects.delete(suspect);
  }

  #mayBeDeadlocked(): boolean {
    return this.#suspects.size >= (this.parts.links.alone ? 2 : 1);
  }

  #wake(): void {
    if (!this.#running && this.#mayBeDeadlocked()) void this.#run();
  }

  async #run(): Promise<void> {
    this.#running = true;
    let earlier: ReadonlySet<string> = new Set();
    while (this.#mayBeDeadlocked()) {
      const present = this.#serial;
      if (!(await this.parts.background.pause(ROUND_MS))) break;
      this.#slowUpTo = present;
      const candidates = await this.#candidates();
      if (candidates.some(({ proxy }) => proxy.id < this.parts.links.peers.self.id)) continue;
      earlier = candidates.length >= 2 ? await this.#round(candidates, earlier) : new Set();
    }
    this.#running = false;
  }

  #reports(): SuspectReport[] {
    return [...this.#suspects]
      .filter(([, serial]) => serial <= this.#slowUpTo)
      .map(([{ transaction, connections }, serial]) => ({
        serial,
        startedAt: transaction.startedAt,
        birth: transaction.birth,
        threads: connections().map(({ node, threadId, idle }) => ({ nodeId: node.id, threadId, busy: !idle })),
      }));
  }

  /** Those of all proxies that answer in time, or none if this one has none. */
  async #candidates(): Promise<Candidate[]> {
    const { links } = this.parts;
    const { self, others } = links.peers;
    const own = this.#reports().map((report) => ({ ...report, proxy: self }));
    if (own.length === 0) return [];
    const theirs = others.map(async (proxy) => {
      const reports = await valueWithin(READ_LIMIT_MS, links.ask(proxy, SUSPECTS, null));
      return (reports ?? []).map((report) => ({ ...report, proxy }));
    });
    return [...own, ...(await Promise.all(theirs)).flat()];
  }

  /** Returns the waits that it saw. */
  async #round(candidates: readonly Candidate[], earlier: ReadonlySet<string>): Promise<ReadonlySet<string>> {
    const { roster, links } = this.parts;
    const owners = new Map<string, Candidate>();
    const busyNodes = new Set<string>();
    for (const candidate of candidates) {
      for (const { nodeId, threadId, busy } of candidate.threads) {
        owners.set(`${threadId} ${nodeId}`, candidate);
        if (busy) busyNodes.add(nodeId);
      }
    }
    const nodes = roster.all.filter(({ id }) => busyNodes.has(id));
    const readings = await Promise.all(nodes.map(async (node) => ({ node, waits: await this.#read(node) })));

    const seen = new Set<string>();
    const graph = new Map<Vertex, Vertex[]>();
    for (const { node, waits } of readings) {
      const vertex = (thread: number): Vertex => owners.get(`${thread} ${node.id}`) ?? `${thread} ${node.id}`;
      for (const { waiter, blocker, identity } of waits) {
        const wait = `${node.index} ${identity}`;
        seen.add(wait);
        if (!earlier.has(wait)) continue;
        const blockers = graph.get(vertex(waiter)) ?? [];
        blockers.push(vertex(blocker));
        graph.set(vertex(waiter), blockers);
      }
    }

    const youngestFirst = candidates.toSorted((a, b) => b.startedAt - a.startedAt || b.birth - a.birth);
    for (const { proxy, serial } of chooseVictims(graph, youngestFirst)) {
      if (proxy === links.peers.self) this.#sacrifice(serial);
      else links.tell(proxy, SACRIFICE, serial);
    }
    return seen;
  }

  #sacrifice(serial: number): void {
    for (const [suspect, own] of this.#suspects) {
      if (own !== serial) continue;
      const { connectionId } = suspect;
      this.parts.logger.info({ connectionId }, 'Rolling back a transaction in a deadlock across nodes');
      suspect.sacrifice();
    }
  }

  /** A node that is slow to answer is left out, so that it does not delay finding cycles among the others. */
  async #read(node: DataNode): Promise<readonly LockWait[]> {
    if (this.#reading.has(node)) return [];
    this.#reading.add(node);
    const reading = readLockWaits(node).finally(() => this.#reading.delete(node));
    const { logger } = this.parts;
    reading.catch((error: unknown) => logger.warn({ err: error, node: node.id }, 'Could not read lock waits'));
    return (await valueWithin(READ_LIMIT_MS, reading)) ?? [];
  }
}
