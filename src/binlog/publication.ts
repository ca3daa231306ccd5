import { comparePositions, type Position } from './codec/position.js';

/** How much of the log readers may see, as last reported by the merge. */
export class Publication {
  /** Every transaction that was confirmed before this timestamp was drawn lies before `end`. */
  reached = 0n;
  /** Why the log will grow no further. */
  haltReason: string | undefined;
  readonly #watchers = new Set<() => void>();

  constructor(public end: Position) {}

  advance(end: Position, reached: bigint): void {
    if (comparePositions(end, this.end) > 0) this.end = end;
    if (reached > this.reached) this.reached = reached;
    for (const watcher of this.#watchers) watcher();
  }

  halt(reason: string): void {
    this.haltReason = reason;
    for (const watcher of this.#watchers) watcher();
  }

  /** Whether the condition came true before the time ran out, the signal was aborted or the merge halted. */
  until(condition: () => boolean, signal: AbortSignal, timeoutMs?: number): Promise<boolean> {
    return new Promise((resolve) => {
      const finish = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', finish);
        this.#watchers.delete(check);
        resolve(condition());
      };
      const check = (): void => {
        if (condition() || signal.aborted || this.haltReason !== undefined) finish();
      };
      const timer = timeoutMs === undefined ? undefined : setTimeout(finish, timeoutMs);
      signal.addEventListener('abort', finish);
      this.#watchers.add(check);
      check();
    });
  }
}
