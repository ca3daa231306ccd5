import { deflateSync, inflateSync } from 'node:zlib';
import type { MetaQueries, MetaSchema } from '../../catalog/meta-schema.js';
import type { Job, JobContent } from './job.js';

const IDS_PER_DELETE = 5000;

/** The jobs' rows in the meta schema. A plan repeats its tables' definitions, so it is stored deflated. */
export class JobStore {
  readonly #table: string;

  private constructor(private readonly meta: MetaSchema) {
    this.#table = meta.table('ddl_jobs');
  }

  static async open(meta: MetaSchema): Promise<JobStore> {
    const store = new JobStore(meta);
    const columns =
      'id BIGINT PRIMARY KEY, committed BOOL NOT NULL, summary LONGTEXT NOT NULL, content LONGBLOB NOT NULL';
    await meta.migrate('ddl', [[`CREATE TABLE IF NOT EXISTS ${store.#table} (${columns}) ENGINE=InnoDB`]]);
    return store;
  }

  async readAll(): Promise<Job[]> {
    const rows = await this.meta.node.control<{ id: string; committed: number; summary: string }>(
      `SELECT id, committed, summary FROM ${this.#table} ORDER BY id`,
    );
    return rows.map(({ id, committed, summary }) => ({
      id: BigInt(id),
      summary: JSON.parse(summary),
      stored: true,
      committed: committed !== 0,
    }));
  }

  async contentOf(job: Job): Promise<JobContent> {
    if (job.content) return job.content;
    const sql = `SELECT content FROM ${this.#table} WHERE id = ${job.id}`;
    const [row] = await this.meta.node.control<{ content: Buffer }>(sql);
    if (!row) throw new Error(`The record of the DDL job ${job.id} is gone`);
    return JSON.parse(inflateSync(row.content).toString());
  }

  async put(job: Job, content: JobContent): Promise<void> {
    job.stored = true;
    job.content = content;
    await this.meta.node.control(`REPLACE INTO ${this.#table} VALUES (${job.id}, FALSE, ?, ?)`, [
      JSON.stringify(job.summary),
      deflateSync(JSON.stringify(content)),
    ]);
  }

  async saveSummary({ id, summary }: Job): Promise<void> {
    await this.meta.node.control(`UPDATE ${this.#table} SET summary = ? WHERE id = ${id}`, [JSON.stringify(summary)]);
  }

  /** For the transaction that stores the job's change. False if an earlier one has done so. */
  async markCommitted({ execute }: MetaQueries, { id }: Job, keep: boolean): Promise<boolean> {
    const action = keep ? `UPDATE ${this.#table} SET committed = TRUE` : `DELETE FROM ${this.#table}`;
    return (await execute(`${action} WHERE id = ${id} AND NOT committed`)) > 0;
  }

  async delete(jobs: readonly Job[], queries?: MetaQueries): Promise<void> {
    for (let start = 0; start < jobs.length; start += IDS_PER_DELETE) {
      const ids = jobs.slice(start, start + IDS_PER_DELETE).map(({ id }) => id);
      const sql = `DELETE FROM ${this.#table} WHERE id IN (${ids.join(', ')})`;
      await (queries ? queries.execute(sql) : this.meta.node.control(sql));
    }
  }
}
