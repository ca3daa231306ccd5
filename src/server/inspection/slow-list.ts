import { withoutSecrets } from '../../accounts/secrets.js';
import type { Database } from '../../catalog/schema.js';
import type { ByteString, Charset } from '../../charset/charset.js';

/** For each database, so that one's statements cannot push out another's. */
export const MAX_SLOW_ENTRIES = 100;
const MAX_SHOWN_BYTES = 2048;
const NO_DATABASE = {};

export interface Timed {
  readonly startedAt: number;
  readonly ms: number;
  /** Returned or affected. -1 after an error. */
  readonly rows: number;
  readonly sql: string;
}

/** The start of a statement, as others may read it. It is copied, since a slice would keep the whole text alive. */
export function shownSql(sql: ByteString, { decode }: Charset): string {
  return Buffer.from(withoutSecrets(decode(sql.slice(0, MAX_SHOWN_BYTES)))).toString();
}

/** A database's first group outlasts every snapshot, but not DROP DATABASE. */
function keyOf(database: Database | undefined): object {
  return database?.groups[0] ?? NO_DATABASE;
}

/** The slowest statements, by the current database of their sessions. */
export class SlowList<Entry extends Timed> {
  readonly #entries = new WeakMap<object, readonly Entry[]>();

  add(database: Database | undefined, entry: Entry): void {
    this.#entries.set(keyOf(database), [...this.of([database]), entry].sort(slowestFirst).slice(0, MAX_SLOW_ENTRIES));
  }

  of(databases: readonly (Database | undefined)[]): Entry[] {
    return databases.flatMap((database) => this.#entries.get(keyOf(database)) ?? []).sort(slowestFirst);
  }

  clear(databases: readonly (Database | undefined)[]): void {
    for (const database of databases) this.#entries.delete(keyOf(database));
  }
}

function slowestFirst(left: Timed, right: Timed): number {
  return right.ms - left.ms;
}
