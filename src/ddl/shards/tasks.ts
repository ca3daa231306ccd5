import type { Group } from '../../catalog/schema.js';
import type { StoredDatabase } from '../../catalog/stored.js';
import { quoteIdentifier } from '../../sql/quote.js';
import { NEUTRAL_SETTINGS } from '../node-session.js';
import type { NodeSet } from '../node-set.js';
import { alignTasks } from './align-copies.js';
import type { ShardTask } from './shard-task.js';
import { alterTasks, createTasks, dropTasks, linkTasks, renameTasks, truncateTasks } from './table-tasks.js';
import type { Work } from './work.js';

/** Batches of tasks. Those of one batch run side by side, and the next batch starts only if all succeed. */
export function batchesOf(work: Work, nodes: NodeSet): ShardTask[][] {
  switch (work.kind) {
    case 'create-database': {
      const { charset, collation, groups } = work.stored;
      const sql = (name: string): string =>
        `CREATE DATABASE IF NOT EXISTS ${name} CHARSET ${charset} COLLATE ${collation}`;
      return [groups.map((group) => databaseTask(work.stored, group, sql))];
    }
    case 'drop-database':
      return [
        work.stored.groups.map((group) =>
          databaseTask(work.stored, group, (name) => `DROP DATABASE IF EXISTS ${name}`),
        ),
      ];
    case 'create-table':
      return [createTasks(work)];
    case 'alter-table': {
      const tasks = alterTasks(work);
      return work.firstShardLeads ? [tasks.slice(0, 1), tasks.slice(1)] : [tasks];
    }
    case 'drop-table':
      return [dropTasks(work, work.ifExists)];
    case 'truncate-table':
      return [truncateTasks(work)];
    case 'rename-table':
      return [renameTasks(work.from, work.to)];
    case 'link-parent':
      return [linkTasks(work, work.key, work.parent)];
    case 'align-copies':
      return [alignTasks(work, nodes)];
  }
}

function databaseTask({ name }: StoredDatabase, group: Group, sql: (nameSql: string) => string): ShardTask {
  return {
    group,
    label: group.physicalDatabase,
    names: [[group.physicalDatabase, name]],
    async run({ session, limited }) {
      await session.rows(sql(quoteIdentifier(group.physicalDatabase)), limited(NEUTRAL_SETTINGS));
    },
    isDone: async () => false,
  };
}
