import { afterAll, beforeAll, expect } from 'vitest';
import { type Cluster, startCluster } from '../support/cluster.js';

/** The tables that every client migrates. Those that take an engine name get the clause in after it. */
export const PLACEMENTS = [
  { table: 'sharded_books', clause: 'DBPARTITION BY HASH(id) TBPARTITION BY HASH(id) TBPARTITIONS 2', shards: 8 },
  { table: 'broadcast_books', clause: 'BROADCAST', shards: 4 },
  { table: 'single_books', clause: '', shards: 1 },
];

/** Enough rows to reach both nodes. */
export const TITLES = ['Ægir', "O'Neil", 'snow ❄️', 'back\\slash', '雪'];

export interface Login {
  host: string;
  port: number;
  user: string;
  password: string;
  database: string;
}

/** One cluster for the file's tests. */
export function useCluster() {
  let cluster: Cluster;
  beforeAll(async () => {
    cluster = await startCluster();
  });
  afterAll(() => cluster?.stop());
  return {
    get cluster() {
      return cluster;
    },
    /** Has the collation that MySQL 8 would give it. */
    async createDatabase(database: string): Promise<Login> {
      const admin = await cluster.connect();
      await admin.query(`CREATE DATABASE ${database} COLLATE utf8mb4_0900_ai_ci`);
      const { host, port, user, password } = cluster;
      return { host, port, user, password, database };
    },
    /** Each table lies on the shards that it asked for, and holds exactly the titles. */
    async expectBooks({ database }: Login) {
      const client = await cluster.connect({ database, rowsAsArray: true });
      for (const { table, shards } of PLACEMENTS) {
        expect((await client.query(`SHOW TOPOLOGY FROM ${table}`))[0]).toHaveLength(shards);
        const [titles] = await client.query(`SELECT title FROM ${table}`);
        expect(titles.flat().sort()).toEqual(TITLES.toSorted());
      }
    },
  };
}
