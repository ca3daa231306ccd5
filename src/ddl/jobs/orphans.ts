import { setTimeout as sleep } from 'node:timers/promises';
import type { DataNode } from '../../nodes/data-node.js';
import type { Job } from './job.js';

const POLL_MS = 200;
const RUNNING_SQL = 'SELECT 1 FROM information_schema.PROCESSLIST WHERE INFO LIKE ?';

/** The comment that starts each of a job's physical statements. */
export function statementTag({ id }: Job): string {
  return `/* floe-ddl ${id} */ `;
}

/** A node goes on with a statement whose proxy has died. What its shard looks like means nothing until that ends. */
export async function outlastOrphans(job: Job, nodes: readonly DataNode[], signal: AbortSignal): Promise<void> {
  for (const node of nodes) {
    while ((await node.control(RUNNING_SQL, [`${statementTag(job)}%`])).length > 0) {
      await sleep(POLL_MS);
      signal.throwIfAborted();
    }
  }
}
