import type { Feed } from '../sources/source.js';
import type { Progress } from '../state/progress.js';
import type { SubtaskStatus } from '../state/status.js';
import type { Task } from '../task/task.js';
import type { Ends } from './ends.js';
import type { Journal } from './journal.js';
import type { LagMeter } from './lag.js';
import type { Throttle } from './throttle.js';

/** What outlives a subtask's attempts. */
export interface SubtaskMonitor {
  readonly status: SubtaskStatus;
  readonly lag: LagMeter;
}

export interface Throttles {
  readonly full: Throttle;
  readonly incremental: Throttle;
}

/** One attempt at a subtask. It starts from what is stored, just as after a crash. */
export interface SubtaskRun extends Ends, SubtaskMonitor {
  readonly task: Task;
  readonly feed: Feed;
  readonly progress: Progress;
  readonly journal: Journal;
  readonly throttles: Throttles;
  /** Says that the attempt has got past whatever stopped the one before. */
  advanced(): void;
}
