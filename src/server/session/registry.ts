import type { Session } from './session.js';

const SWEEP_INTERVAL_MS = 100;

/** The open sessions. One timer enforces all their time limits, which spares each statement a timer of its own. */
export class SessionRegistry implements Iterable<Session> {
  readonly startedAt = Date.now();
  /** Since the start. */
  readonly counts = { connections: 0, statements: 0, errors: 0 };
  readonly #sessions = new Set<Session>();
  readonly #sweep = setInterval(() => {
    const now = Date.now();
    for (const session of this.#sessions) session.enforceTimeLimits(now);
  }, SWEEP_INTERVAL_MS).unref();

  get size(): number {
    return this.#sessions.size;
  }

  add(session: Session): void {
    this.counts.connections++;
    this.#sessions.add(session);
  }

  remove(session: Session): void {
    this.#sessions.delete(session);
  }

  [Symbol.iterator](): Iterator<Session> {
    return this.#sessions.values();
  }

  async close(): Promise<void> {
    clearInterval(this.#sweep);
    await Promise.all([...this.#sessions].map((session) => session.close()));
  }
}
