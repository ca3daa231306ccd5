import type { Interruption } from './interruption.js';

/** Lets any number through at once, until someone closes it and waits for those inside to leave. */
class Turnstile {
  #inside = 0;
  #closures = 0;
  readonly #watchers = new Set<() => void>();

  tryEnter(): boolean {
    if (this.#closures > 0) return false;
    this.#inside++;
    return true;
  }

  enter(interruption: Interruption): Promise<void> {
    return this.#until(() => this.tryEnter(), interruption);
  }

  async pass<T>(interruption: Interruption, work: () => Promise<T>): Promise<T> {
    if (!this.tryEnter()) await this.enter(interruption);
    try {
      return await work();
    } finally {
      this.leave();
    }
  }

  leave(): void {
    if (--this.#inside === 0) this.#notify();
  }

  /** Must be followed by `reopen`, whether it resolves or not. */
  close(interruption: Interruption): Promise<void> {
    this.#closures++;
    return this.#until(() => this.#inside === 0, interruption);
  }

  reopen(): void {
    if (--this.#closures === 0) this.#notify();
  }

  #notify(): void {
    for (const watcher of this.#watchers) watcher();
  }

  async #until(condition: () => boolean, interruption: Interruption): Promise<void> {
    if (condition()) return;
    await interruption.wait<void>((resolve) => {
      const watcher = (): void => {
        if (!condition()) return;
        this.#watchers.delete(watcher);
        resolve();
      };
      this.#watchers.add(watcher);
      return () => this.#watchers.delete(watcher);
    });
  }
}

/** FLUSH TABLES WITH READ LOCK: while anyone holds it, no change becomes visible on any node. */
export class ReadLock {
  readonly schemaChanges = new Turnstile();
  /** For statements that commit by themselves. */
  readonly writes = new Turnstile();
  readonly commits = new Turnstile();

  /**
   * Resolves with the function that releases it. Each kind of work goes on until the kinds before it have ended, as
   * those may be waiting for its locks.
   */
  async take(interruption: Interruption): Promise<() => void> {
    const closed: Turnstile[] = [];
    const release = (): void => {
      for (const turnstile of closed.splice(0)) turnstile.reopen();
    };
    try {
      for (const turnstile of [this.schemaChanges, this.writes, this.commits]) {
        closed.push(turnstile);
        await turnstile.close(interruption);
      }
    } catch (error) {
      release();
      throw error;
    }
    return release;
  }
}
