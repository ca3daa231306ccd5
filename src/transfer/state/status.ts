import type { LogPosition } from '../model/change.js';
import type { Finding } from '../model/finding.js';
import type { Phase } from '../task/task.js';

// `floe transfer status --json` prints these, so fields may be added but never changed.

/** `stopped` is a task that no process runs, whether it was ended or killed. */
export type TaskState = 'running' | 'retrying' | 'paused' | 'stopped' | 'failed' | 'completed';

export interface SubtaskStatus {
  readonly name: string;
  phase: Phase | 'done';
  /** Of the full phase. The rows are an estimate. */
  chunks: { done: number; total: number };
  rows: { done: number; total: number };
  /** Row changes written since the process started. */
  changes: number;
  /** Everything up to here has been applied. */
  position?: LogPosition;
  /** How old the oldest change that is not yet applied may be. */
  lagMs?: number;
  /** What it is retrying after. */
  error?: string;
}

export interface TaskStatus {
  readonly name: string;
  readonly source: string;
  readonly destination: string;
  readonly state: TaskState;
  /** That of the subtask which is furthest behind. */
  readonly phase: Phase | 'done';
  readonly lagMs?: number;
  readonly error?: string;
  readonly updatedAt: string;
  /** Of the process that runs it. */
  readonly pid?: number;
  readonly subtasks: readonly SubtaskStatus[];
  readonly precheck: readonly Finding[];
}
