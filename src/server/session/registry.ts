import type { Session } from './session.js';

const SWEEP_INTERVAL_MS = 100;

/** The open sessions. One timer enforces all their time limits, which spares each statement a timer of its own. */
export class SessionRegistry implements Iterable<Session> {
  /** The most that were open at once. */
  peak = 0;
  /** The server is stopping, and only open transactions may go on. */
  isDraining = false;
  readonly #sessions = new Set<Session>();
  readonly #sweep = setInterval(() => {
    const now = Date.now();
    for (const session of this.#sessions) session.enforceTimeLimits(now);
  }, SWEEP_INTERVAL_MS).unref();

  get size(): number {
    return this.#sessions.size;
  }

  get running(): number {
    return [...this.#sessions].filter(({ activity }) => activity.sql !== undefined).length;
  }

  add(session: Session): void {
    this.#sessions.add(session);
    this.peak = Math.max(this.peak, this.size);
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
