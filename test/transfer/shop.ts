import type { Connection } from 'mysql2/promise';
import { Random } from '../differential/generator/random.js';
import { EVERY_COLUMN, EVERY_NAME, everyValue, someAssignments } from './every-type.js';
import { runAll } from './workspace.js';

export const SHOP_TABLES = ['things', 'codes', 'notes', 'accounts'];
export const SHOP_SHARDING = {
  things: 'DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2',
  codes: 'DBPARTITION BY HASH(code)',
  notes: 'DBPARTITION BY HASH(owner)',
  accounts: 'DBPARTITION BY HASH(id)',
};
export const ACCOUNTS = 20;

/** A database under load: every type, a text key, a unique key that moves, no key at all, and balances that sum to 0. */
export class Shop {
  readonly #random = new Random(11);
  #nextId = 0;
  #isWriting = false;
  #writing = Promise.resolve();

  constructor(
    private readonly connection: Connection,
    private readonly database: string,
    /** The source's own, where it is Floe. */
    private readonly sharding: Record<string, string> = {},
  ) {}

  async create(rows: number): Promise<this> {
    const { things = '', codes = '', notes = '', accounts = '' } = this.sharding;
    await runAll(
      this.connection,
      `CREATE DATABASE ${this.database};
       USE ${this.database};
       SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO', time_zone = '+05:30';
       CREATE TABLE things (id BIGINT AUTO_INCREMENT PRIMARY KEY, ${EVERY_COLUMN}, twice BIGINT AS (i32 * 2) VIRTUAL,
         touched TIMESTAMP(6) NOT NULL DEFAULT CURRENT_TIMESTAMP(6) ON UPDATE CURRENT_TIMESTAMP(6), KEY (i32)) ${things};
       CREATE TABLE codes (code VARCHAR(20) PRIMARY KEY, n INT NOT NULL) ${codes};
       CREATE TABLE notes (owner INT, text VARCHAR(9), weight FLOAT) ${notes};
       CREATE TABLE accounts (id INT PRIMARY KEY, balance BIGINT NOT NULL) ${accounts};
       INSERT INTO accounts VALUES ${Array.from({ length: ACCOUNTS }, (_, id) => `(${id}, 0)`)}`,
    );
    for (let done = 0; done < rows; done += 100) await runAll(this.connection, this.#inserts(100));
    return this;
  }

  startWriting(): void {
    this.#isWriting = true;
    this.#writing = (async () => {
      while (this.#isWriting) {
        await this.write();
        await new Promise((resolve) => setTimeout(resolve, 30));
      }
    })();
    this.#writing.catch(() => {});
  }

  stopWriting(): Promise<void> {
    this.#isWriting = false;
    return this.#writing;
  }

  /** One transaction, which now and then rolls back. */
  async write(): Promise<void> {
    const random = this.#random;
    const some = () => random.below(this.#nextId);
    const [amount, payer, payee] = [random.below(100), random.below(ACCOUNTS), random.below(ACCOUNTS)];
    // Floe does not let a statement change a shard key.
    const moves = this.sharding.things
      ? []
      : [
          () => `UPDATE things SET id = ${this.#nextId++} WHERE id = ${some()}`,
          () => `UPDATE codes SET code = '${this.#code(this.#nextId++)}' WHERE code = '${this.#code(some())}'`,
          () => `UPDATE notes SET owner = ${random.below(9)} WHERE owner = ${random.below(9)} LIMIT 1`,
        ];
    const change = () =>
      random.oneOf(
        ...moves,
        () => this.#inserts(2),
        () => `UPDATE things SET ${someAssignments(random)} WHERE id IN (${some()}, ${some()})`,
        () => `UPDATE things SET i8 = 1 + ${random.below(99)}, touched = touched WHERE id = ${some()}`,
        () => `DELETE FROM things WHERE id = ${some()}`,
        () => `UPDATE codes SET n = n + 1 WHERE code = '${this.#code(some())}'`,
        () => `DELETE FROM codes WHERE code = '${this.#code(some())}'`,
        () => `UPDATE notes SET weight = weight + 0.1 WHERE owner = ${random.below(9)} AND BINARY text = 'A' LIMIT 2`,
        () => `DELETE FROM notes WHERE owner = ${random.below(9)} AND BINARY text = 'a ' LIMIT 1`,
      );
    const statements = [
      'BEGIN',
      `UPDATE accounts SET balance = balance - ${amount} WHERE id = ${payer}`,
      ...random.times(1, 4, change),
      `UPDATE accounts SET balance = balance + ${amount} WHERE id = ${payee}`,
      random.chance(10) ? 'ROLLBACK' : 'COMMIT',
    ];
    await runAll(this.connection, statements.join(';\n'));
  }

  #code(id: number): string {
    return `${'aBéZ_9'[id % 6]}${id}`;
  }

  #inserts(count: number): string {
    const random = this.#random;
    const ids = Array.from({ length: count }, () => this.#nextId++);
    const note = () => `(${random.below(9)}, ${random.pick(["'a'", "'A'", "'a '", 'NULL'])}, ${random.pick([0.1, 2])})`;
    return `INSERT INTO things (id, ${EVERY_NAME}) VALUES ${ids.map((id) => `(${id}, ${everyValue(random)})`)};
      INSERT INTO codes VALUES ${ids.map((id) => `('${this.#code(id)}', 0)`)};
      INSERT INTO notes VALUES ${ids.filter((id) => id % 2).map(note)}`;
  }
}
