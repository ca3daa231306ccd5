import { SqlError } from '../../errors/sql-error.js';
import type { Waits } from './waits.js';

const MAX_NAME_CHARACTERS = 64;
const MAX_LOCKS_PER_SESSION = 10_000;

interface Owner {
  readonly client: { readonly connectionId: number };
}

function keyOf(name: string | null): string {
  if (name && [...name].length <= MAX_NAME_CHARACTERS) return name.toLowerCase();
  throw new SqlError(3057, '42000', `Incorrect user-level lock name '${name?.slice(0, 192) ?? 'NULL'}'.`);
}

/** The locks of GET_LOCK(). Each method gives what its SQL function returns. */
export class NamedLocks {
  readonly #owners = new Map<string, Owner>();
  /** How many times each owner has taken each of its locks. */
  readonly #held = new Map<Owner, Map<string, number>>();

  constructor(private readonly waits: Waits) {}

  async get(owner: Owner, name: string | null, timeoutMs: number, signal: AbortSignal): Promise<number> {
    const key = keyOf(name);
    const held = this.#held.get(owner) ?? new Map<string, number>();
    if (held.size >= MAX_LOCKS_PER_SESSION && !held.has(key))
      throw new SqlError(1206, 'HY000', `A session can hold ${MAX_LOCKS_PER_SESSION} user-level locks`);
    const blockers = (): Owner[] => {
      const holder = this.#owners.get(key);
      return holder && holder !== owner ? [holder] : [];
    };
    const take = (): void => {
      this.#owners.set(key, owner);
      this.#held.set(owner, held.set(key, (held.get(key) ?? 0) + 1));
    };
    const outcome = await this.waits.until({ owner, state: 'User lock', blockers, take }, timeoutMs, signal);
    if (outcome !== 'deadlock') return Number(outcome === 'granted');
    const advice = 'try rolling back transaction/releasing locks and restarting lock acquisition';
    throw new SqlError(3058, 'HY000', `Deadlock found when trying to get user-level lock; ${advice}.`);
  }

  release(owner: Owner, name: string | null): number | null {
    const key = keyOf(name);
    const held = this.#held.get(owner);
    const count = held?.get(key);
    if (!held || count === undefined) return this.#owners.has(key) ? 0 : null;
    if (count > 1) held.set(key, count - 1);
    else {
      held.delete(key);
      this.#owners.delete(key);
      this.waits.wake();
    }
    return 1;
  }

  releaseAll(owner: Owner): number {
    let total = 0;
    for (const [key, count] of this.#held.get(owner) ?? []) {
      this.#owners.delete(key);
      total += count;
    }
    this.#held.delete(owner);
    this.waits.wake();
    return total;
  }

  holderOf(name: string | null): number | null {
    return this.#owners.get(keyOf(name))?.client.connectionId ?? null;
  }
}
