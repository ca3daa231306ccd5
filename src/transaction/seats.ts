import type { DataNode } from '../nodes/data-node.js';
import { noFreeConnection } from '../nodes/errors.js';
import type { Interruption, TimeLimit } from './interruption.js';

/** Counts the sessions that may use one pool, so that there is a connection for each. First come, first served. */
export class Seats {
  #free: number;
  readonly #waiters = new Set<() => void>();

  constructor(count: number) {
    this.#free = count;
  }

  tryTake(): boolean {
    if (this.#free === 0) return false;
    this.#free--;
    return true;
  }

  waitForOne(interruption: Interruption, limit: TimeLimit): Promise<void> {
    return interruption.wait<void>((resolve) => {
      this.#waiters.add(resolve);
      return () => this.#waiters.delete(resolve);
    }, limit);
  }

  give(): void {
    const next = this.#waiters.size === 0 ? undefined : this.#waiters.values().next().value;
    if (next) {
      this.#waiters.delete(next);
      next();
    } else {
      this.#free++;
    }
  }
}

/**
 * One session's seats. It takes all that it may need at once and in node order, before it holds any lock: a statement
 * those of its nodes, a transaction those of every node. So whoever holds a lock never waits for a pool.
 */
export class Reservation {
  readonly #held: Seats[] = [];

  constructor(
    private readonly seatsOf: (node: DataNode) => Seats,
    private readonly waitMs: number,
  ) {}

  get taken(): boolean {
    return this.#held.length > 0;
  }

  /** All or none. */
  tryTake(nodes: readonly DataNode[]): boolean {
    for (const node of nodes) {
      if (this.#tryTakeOne(node)) continue;
      this.release();
      return false;
    }
    return true;
  }

  async take(nodes: readonly DataNode[], interruption: Interruption): Promise<void> {
    const deadline = performance.now() + this.waitMs;
    try {
      for (const node of [...new Set(nodes)].sort((a, b) => a.index - b.index)) {
        if (this.#tryTakeOne(node)) continue;
        const seats = this.seatsOf(node);
        const ms = Math.max(0, deadline - performance.now());
        await seats.waitForOne(interruption, { ms, error: () => noFreeConnection(node.id, this.waitMs) });
        this.#held.push(seats);
      }
    } catch (error) {
      this.release();
      throw error;
    }
  }

  release(): void {
    for (let seats = this.#held.pop(); seats; seats = this.#held.pop()) seats.give();
  }

  #tryTakeOne(node: DataNode): boolean {
    const seats = this.seatsOf(node);
    if (!seats.tryTake()) return false;
    this.#held.push(seats);
    return true;
  }
}
