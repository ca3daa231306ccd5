import type { Limits } from '../options.js';
import { loginBlocked } from './refusals.js';

/** Beyond this many counts, new ones are kept by address alone, and beyond twice as many the oldest go. */
const MAX_COUNTS = 10_000;

interface Count {
  failures: number;
  readonly expiresAt: number;
}

/** Counts failed logins by user and address, so that one misconfigured program does not lock its neighbours out. */
export class LoginThrottle {
  /** In order of expiry. */
  readonly #counts = new Map<string, Count>();

  constructor(private readonly limits: Pick<Limits, 'maxFailedLogins' | 'failedLoginWindowMs'>) {}

  /** Throws while this user is blocked at this address. */
  check(user: string, host: string): void {
    const now = this.#expire();
    for (const count of [this.#counts.get(`${host} ${user}`), this.#counts.get(host)]) {
      if (count && count.failures >= this.limits.maxFailedLogins) throw loginBlocked(user, host, count.expiresAt - now);
    }
  }

  /** Returns a way to take the failure back. */
  failed(user: string, host: string): () => void {
    const now = this.#expire();
    const own = `${host} ${user}`;
    const key = this.#counts.has(own) || this.#counts.size < MAX_COUNTS ? own : host;
    const count = this.#counts.get(key) ?? { failures: 0, expiresAt: now + this.limits.failedLoginWindowMs };
    count.failures++;
    this.#counts.set(key, count);
    return () => void count.failures--;
  }

  #expire(): number {
    const now = performance.now();
    for (const [key, { expiresAt }] of this.#counts) {
      if (expiresAt > now && this.#counts.size < 2 * MAX_COUNTS) break;
      this.#counts.delete(key);
    }
    return now;
  }
}
