import type { ByteString } from '../../../charset/charset.js';
import { CHECKPOINT_TABLE, listTables, NO_SUCH_DATABASE, NO_SUCH_TABLE } from '../../mysql/catalog.js';
import { ignoring, type MysqlClient } from '../../mysql/client.js';
import { identifier, textLiteral } from '../../mysql/sql-text.js';
import type { Ledger, Receipt, Receipts } from '../sink.js';
import { lostLedger, takenOver } from '../sql-destination.js';

const TABLE = identifier(CHECKPOINT_TABLE);
const DEFINITION = `(
  task VARCHAR(64) NOT NULL, subtask VARCHAR(64) NOT NULL, item VARCHAR(32) NOT NULL, receipt TEXT NOT NULL,
  PRIMARY KEY (task, subtask, item)
) ENGINE=InnoDB DEFAULT CHARSET=utf8mb4 COLLATE=utf8mb4_bin COMMENT='Checkpoints of floe transfer'`;
const DUPLICATE_KEY = 1062;

/** Keeps receipts in a table beside the rows. */
export class MysqlLedger implements Ledger {
  readonly #task: ByteString;

  constructor(
    private readonly control: MysqlClient,
    readonly database: string,
    taskId: string,
  ) {
    this.#task = textLiteral(taskId);
  }

  /** The row without a subtask keeps another task's release from dropping the table. */
  async create(): Promise<void> {
    const { control, database } = this;
    if (!(await listTables(control, database)))
      await control.query(`CREATE DATABASE IF NOT EXISTS ${identifier(database)}`);
    await control.use(database);
    await control.query(`CREATE TABLE IF NOT EXISTS ${TABLE} ${DEFINITION}`);
    await control
      .query(`INSERT INTO ${TABLE} VALUES (${this.#task}, '', 'started', '')`)
      .catch(ignoring(DUPLICATE_KEY));
  }

  async read(subtask: string): Promise<Receipts> {
    const { control, database } = this;
    const where = `task = ${this.#task} AND subtask IN ('', ${textLiteral(subtask)})`;
    const reply = await control
      .use(database)
      .then(() => control.query(`SELECT item, receipt FROM ${TABLE} WHERE ${where} FOR UPDATE`))
      .catch(ignoring(NO_SUCH_DATABASE, NO_SUCH_TABLE));
    if (!reply?.rows.length) throw lostLedger(`${database}.${CHECKPOINT_TABLE}`);
    return new Map(reply.rows.map(([item, receipt]) => [String(item), String(receipt)]));
  }

  /** Within the writer's transaction. */
  async write(client: MysqlClient, subtask: string, { item, value, replaces }: Receipt): Promise<void> {
    const [own, name, receipt] = [subtask, item, value].map(textLiteral);
    const sql =
      replaces === undefined
        ? `INSERT INTO ${TABLE} VALUES (${this.#task}, ${own}, ${name}, ${receipt})`
        : `UPDATE ${TABLE} SET receipt = ${receipt} ` +
          `WHERE task = ${this.#task} AND subtask = ${own} AND item = ${name} AND receipt = ${textLiteral(replaces)}`;
    await client.use(this.database);
    if ((await client.query(sql).catch(ignoring(DUPLICATE_KEY)))?.affectedRows !== 1) throw takenOver();
  }

  async remove(): Promise<void> {
    const { control, database } = this;
    if (!(await listTables(control, database))?.some(({ name }) => name === CHECKPOINT_TABLE)) return;
    await control.query(`DELETE FROM ${TABLE} WHERE task = ${this.#task}`);
    if ((await control.query(`SELECT 1 FROM ${TABLE} LIMIT 1`)).rows.length === 0)
      await control.query(`DROP TABLE ${TABLE}`);
  }
}
