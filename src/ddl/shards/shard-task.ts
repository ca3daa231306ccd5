import type { Group } from '../../catalog/schema.js';
import type { Warning } from '../../errors/sql-error.js';
import type { Settings } from '../../nodes/request.js';
import type { NodeSession, Reply } from '../node-session.js';

export interface Attempt {
  readonly session: NodeSession;
  /** Adds the limit on lock waits that holds for this attempt. */
  limited(settings: Settings): Settings;
}

/** Either the node's reply, or the error that IF [NOT] EXISTS excused. */
export type TaskResult = Reply | { readonly excused: Warning } | undefined;

/** What a job does to one physical database or table. */
export interface ShardTask {
  readonly group: Group;
  readonly label: string;
  /** Physical names and the logical ones that stand for them in a message. */
  readonly names: readonly (readonly [string, string])[];
  /** Its rows repeat another task's, so they do not count as affected. */
  readonly isCopy?: boolean;
  run(attempt: Attempt): Promise<TaskResult>;
  /** Asked when a job resumes. `recorded` is what the job had noted, which may lag behind or have been undone since. */
  isDone(session: NodeSession, recorded: boolean): Promise<boolean>;
  /** Does nothing where `run` has had no effect. */
  undo?(attempt: Attempt): Promise<unknown>;
}
