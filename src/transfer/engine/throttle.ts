import { setTimeout as sleep } from 'node:timers/promises';
import type { Rates } from '../task/task.js';

type Amounts = { readonly [Name in keyof Rates]?: number };

/** A throttled batch holds this long's worth, so that the flow is even. */
const SLICE_SECONDS = 0.1;
const LONGEST_SLEEP_MS = 200;

/** Holds a phase to its rates, over all subtasks and workers. The rates may be replaced at any time. */
export class Throttle {
  /** How much has been taken ahead of each rate. */
  readonly #debts = new Map<keyof Rates, number>();
  #paidAt = performance.now();

  constructor(public rates: Rates = {}) {}

  /** How many rows of this size a batch may have. */
  batchRows(bytesPerRow: number): number {
    const { rowsPerSecond = Number.POSITIVE_INFINITY, bytesPerSecond = Number.POSITIVE_INFINITY } = this.rates;
    return Math.ceil(Math.min(rowsPerSecond, bytesPerSecond / Math.max(bytesPerRow, 1)) * SLICE_SECONDS);
  }

  /** Waits until earlier takings of the same kinds are paid for. */
  async take(amounts: Amounts, signal: AbortSignal): Promise<void> {
    const names = Object.keys(amounts) as (keyof Rates)[];
    for (;;) {
      this.#pay();
      const waitMs = Math.max(...names.map((name) => (1000 * (this.#debts.get(name) ?? 0)) / (this.rates[name] ?? 1)));
      if (waitMs <= 0) break;
      await sleep(Math.min(waitMs, LONGEST_SLEEP_MS), undefined, { signal });
    }
    for (const name of names) if (this.rates[name] !== undefined) this.#debts.set(name, amounts[name] ?? 0);
  }

  #pay(): void {
    const now = performance.now();
    for (const [name, debt] of this.#debts) {
      const left = debt - ((this.rates[name] ?? Number.POSITIVE_INFINITY) * (now - this.#paidAt)) / 1000;
      if (left > 0) this.#debts.set(name, left);
      else this.#debts.delete(name);
    }
    this.#paidAt = now;
  }
}
