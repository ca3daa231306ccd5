import type { ByteString } from '../charset/charset.js';

/** A node keeps several times a statement's text in memory. */
const MAX_SQL_BYTES = 16 * 1024;

interface Entry {
  readonly id: number;
  readonly signature: string;
  readonly sql: ByteString;
  used: boolean;
}

/**
 * The statements that one connection keeps prepared on its node. The same text means different things under different
 * settings, so their signature is part of the key.
 */
export class StatementCache {
  readonly #bySignature = new Map<string, Map<ByteString, Entry>>();
  /** Oldest first. One that was used since it was last considered for eviction moves to the end. */
  readonly #entries = new Set<Entry>();

  constructor(
    private readonly capacity: number,
    private readonly close: (statementId: number) => void,
  ) {}

  find(signature: string, sql: ByteString): number | undefined {
    const entry = this.#bySignature.get(signature)?.get(sql);
    if (entry) entry.used = true;
    return entry?.id;
  }

  /** Closes the statement if it cannot be kept. */
  offer(signature: string, sql: ByteString, id: number): void {
    if (sql.length > MAX_SQL_BYTES || this.capacity === 0) {
      this.close(id);
      return;
    }
    this.#makeRoom();
    const entry: Entry = { id, signature, sql, used: false };
    const texts = this.#bySignature.get(signature) ?? new Map<ByteString, Entry>();
    this.#bySignature.set(signature, texts.set(sql, entry));
    this.#entries.add(entry);
  }

  clear(): void {
    for (const entry of this.#entries) this.#evict(entry);
  }

  #makeRoom(): void {
    for (const oldest of this.#entries) {
      if (this.#entries.size < this.capacity) return;
      if (oldest.used) {
        oldest.used = false;
        this.#entries.delete(oldest);
        this.#entries.add(oldest);
      } else this.#evict(oldest);
    }
  }

  #evict(entry: Entry): void {
    this.#entries.delete(entry);
    const texts = this.#bySignature.get(entry.signature);
    texts?.delete(entry.sql);
    if (texts?.size === 0) this.#bySignature.delete(entry.signature);
    this.close(entry.id);
  }
}
