import type { SqlError } from '../errors/sql-error.js';

export interface TimeLimit {
  readonly ms: number;
  error(): SqlError;
}

/** Joins a queue, and returns the function that leaves it. It must not call back before it returns. */
type Enqueue<T> = (resolve: (value: T) => void, reject: (error: unknown) => void) => () => void;

/** Ends a statement's waits. Unlike an AbortSignal, it is cheap enough to make one for every statement. */
export class Interruption {
  #reason: SqlError | undefined;
  #waits: Set<(reason: SqlError) => void> | undefined;

  get reason(): SqlError | undefined {
    return this.#reason;
  }

  raise(reason: SqlError): void {
    this.#reason = reason;
    for (const giveUp of this.#waits ?? []) giveUp(reason);
  }

  throwIfRaised(): void {
    if (this.#reason) throw this.#reason;
  }

  wait<T>(enqueue: Enqueue<T>, limit?: TimeLimit): Promise<T> {
    if (this.#reason) return Promise.reject(this.#reason);
    this.#waits ??= new Set();
    const waits = this.#waits;
    return new Promise((resolve, reject) => {
      const timer = limit && setTimeout(() => giveUp(limit.error()), limit.ms);
      const stopWaiting = (): void => {
        clearTimeout(timer);
        waits.delete(giveUp);
      };
      const giveUp = (error: unknown): void => {
        stopWaiting();
        withdraw();
        reject(error);
      };
      const withdraw = enqueue((value) => {
        stopWaiting();
        resolve(value);
      }, giveUp);
      waits.add(giveUp);
    });
  }
}
