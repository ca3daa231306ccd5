import { TaskError } from '../errors.js';
import { describeTable } from '../model/table.js';
import type { Row } from '../model/value.js';
import type { Task } from '../task/task.js';
import { describeRow, type Target } from '../transform/target.js';

// What the SQL destinations have in common.

/** The destination's name for the task's first database, where its checkpoints go unless it says otherwise. */
export function firstDatabase({ databases: [first], nameCase }: Task, foldsCase: boolean): string {
  const name = first?.name ?? '';
  return first?.to ?? (nameCase === 'lower' || (nameCase === 'default' && foldsCase) ? name.toLowerCase() : name);
}

export function takenOver(): Error {
  return new Error("the task's checkpoint at the destination was changed by another process");
}

export function lostLedger(place: string): TaskError {
  return new TaskError(`the task's checkpoints in ${place} are gone; release the task and start it again`);
}

export function unknownValues(target: Target, column: string): Error {
  return new Error(
    `only the source knows the new values of ${describeTable(target)}.${column}; make the same change there by hand, or ` +
      'release the task and start it again',
  );
}

export function missingRow(target: Target, row: Row): Error {
  return new Error(
    `${describeTable(target)} lacks the row ${describeRow(target, row)}, which the source changed: something else has ` +
      'written to the destination. Put the row back, or set conflict: ignore',
  );
}
