import { SqlError } from '../../../errors/sql-error.js';
import type { Change, SchemaStep } from '../../model/change.js';
import { describeTable } from '../../model/table.js';
import type { Row } from '../../model/value.js';
import { EXACT_MODE, LENIENT_MODE, type MysqlClient } from '../../mysql/client.js';
import type { Mapping } from '../../transform/mapping.js';
import type { Target } from '../../transform/target.js';
import type { Receipt, Writer } from '../sink.js';
import { missingRow } from '../sql-destination.js';
import { type Destination, existingTable } from './destination.js';
import { SchemaWriter } from './schema-writer.js';
import { TableStatements, type Write } from './table-statements.js';

/** Pipelines a batch's statements, and commits only after every reply has been judged. */
export class MysqlWriter implements Writer {
  #statements = new WeakMap<Target, TableStatements>();
  #checksForeignKeys = false;

  private constructor(
    private readonly destination: Destination,
    private readonly client: MysqlClient,
    private readonly subtask: string,
    private readonly mapping: Mapping,
  ) {}

  static async open(destination: Destination, subtask: string, mapping: Mapping): Promise<MysqlWriter> {
    const client = await destination.connect();
    // Without autocommit, the statements that follow a deadlock's rollback commit nothing.
    if (destination.ledger) await client.run('SET autocommit = 0, foreign_key_checks = 0');
    return new MysqlWriter(destination, client, subtask, mapping);
  }

  async load(target: Target, rows: readonly Row[]): Promise<void> {
    const { task, ledger } = this.destination;
    const statements = await this.#statementsFor(target);
    const write = !ledger
      ? statements.insert('INSERT IGNORE', rows)
      : task.conflict === 'ignore'
        ? statements.insertUnlessPresent(rows)
        : statements.insert('INSERT', rows);
    await Promise.all(this.#send(target, write));
  }

  async apply(changes: readonly Change<Target>[]): Promise<void> {
    for (const target of new Set(changes.map(({ table }) => table))) await this.#statementsFor(target);
    const replies: Promise<unknown>[] = [];
    let added: Row[] = [];
    for (const [index, change] of changes.entries()) {
      const { table, before, after } = change;
      const statements = this.#statements.get(table) as TableStatements;
      const next = changes[index + 1];
      let writes: Write[] = [];
      if (before)
        writes = after ? statements.update(change, before, after) : [statements.remove(before, change.cascades)];
      else if (after) added.push(after);
      if (added.length > 0 && (next?.table !== table || next.before)) [writes, added] = [statements.add(added), []];
      for (const write of writes) replies.push(...this.#send(table, write));
    }
    await Promise.all(replies);
  }

  async commit(receipt: Receipt): Promise<void> {
    const { ledger } = this.destination;
    if (!ledger) return;
    await ledger.write(this.client, this.subtask, receipt);
    await this.client.query('COMMIT');
  }

  async changeSchema(step: SchemaStep<Target>): Promise<void> {
    this.#statements = new WeakMap();
    const client = await this.destination.connect();
    await new SchemaWriter(this.destination, client, this.mapping).apply(step);
    client.close();
  }

  close(): void {
    this.client.close();
  }

  async #statementsFor(target: Target): Promise<TableStatements> {
    let statements = this.#statements.get(target);
    if (!statements) {
      const existing = await existingTable(this.destination, this.client, target);
      if (!existing) throw new Error(`the destination has no table ${describeTable(target)}`);
      const exact = target.mirrors && this.destination.ledger !== undefined;
      statements = new TableStatements(target, existing, exact, !target.rule.operations.includes('alter'));
      this.#statements.set(target, statements);
    }
    return statements;
  }

  #send(target: Target, { sql, finds, cascades = false, blanks = 0 }: Write): Promise<unknown>[] {
    const { client } = this;
    const { ledger, settings } = this.destination;
    const replies: Promise<unknown>[] = [client.use(target.database)];
    const checks = cascades && ledger !== undefined && settings.foreignKeys === 'keep';
    if (checks !== this.#checksForeignKeys) replies.push(client.query(`SET foreign_key_checks = ${Number(checks)}`));
    this.#checksForeignKeys = checks;
    if (blanks > 0) replies.push(client.query(`SET sql_mode = '${LENIENT_MODE}'`));
    const judged = client.query(sql).then(
      ({ affectedRows, warnings }) => {
        if (finds && affectedRows === 0) throw missingRow(target, finds);
        if (blanks > 0 && warnings > blanks)
          throw new Error(`${describeTable(target)} cannot hold some values as they are`);
      },
      (error) => {
        throw error instanceof SqlError
          ? new Error(`writing ${describeTable(target)}: ${error.message}`, { cause: error })
          : error;
      },
    );
    return [...replies, judged, ...(blanks > 0 ? [client.query(`SET sql_mode = '${EXACT_MODE}'`)] : [])];
  }
}
