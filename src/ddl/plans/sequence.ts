import { sameName } from '../../catalog/names.js';
import {
  missingSequence,
  newSequence,
  optionsOf,
  type SequenceState,
  sequenceError,
} from '../../catalog/sequence-state.js';
import { autoIncrementColumn } from '../../catalog/shape.js';
import type { StoredTable } from '../../catalog/stored.js';
import type { AlterSequence, CreateSequence, DropSequence } from '../../sql/ast/sequence.js';
import type { JobPlan } from '../jobs/job-plan.js';
import { autoSequence, tableOfSequence } from './auto-sequence.js';
import { isLegalName } from './names.js';
import type { Planning } from './planning.js';

/** The table whose AUTO_INCREMENT column draws from this sequence, or would if it existed. */
function userOf(planning: Planning, database: string, sequence: string): StoredTable | undefined {
  const table = planning.database(database).storedTable(tableOfSequence(sequence) ?? '');
  return table && autoIncrementColumn(table.shape) && table;
}

/** Throws if the table's column is too narrow for this type. */
function checkFits(table: StoredTable | undefined, { type }: SequenceState): void {
  const column = table && autoIncrementColumn(table.shape);
  if (table && column) autoSequence(table.name, column, type);
}

export async function planCreateSequence(
  planning: Planning,
  statement: CreateSequence,
): Promise<Partial<JobPlan> | undefined> {
  const { database, name } = planning.qualify(statement.name);
  const table = userOf(planning, database, name);
  if (!isLegalName(tableOfSequence(name) ?? name)) throw sequenceError(`'${name.slice(0, 100)}' is not a legal name`);
  if (await planning.catalog.sequences.find({ database, name })) {
    return planning.excuse(sequenceError(`'${name}' already exists`), statement.ifNotExists);
  }
  const sequence = newSequence(name, statement.type ?? 'group', statement.options);
  checkFits(table, sequence);
  planning.affectedRows = 1;
  if (!table) return { edits: [{ kind: 'put-sequence', database, sequence }] };
  // A single table draws from it from now on, in place of the node's own counter.
  return {
    tables: [{ database, name: table.name }],
    edits: [{ kind: 'put-table', database, table: { ...table, sequence: name } }],
    restart: { database, groups: planning.database(database).groups, table, sequence },
  };
}

/** Needs no plan, as the sequence's position must be read and written in one transaction. */
export async function alterSequence(
  planning: Planning,
  { changeTo, options, ...statement }: AlterSequence,
): Promise<undefined> {
  const name = planning.qualify(statement.name);
  const table = userOf(planning, name.database, name.name);
  if (changeTo && changeTo !== 'time' && options.startWith === undefined)
    throw sequenceError('CHANGE TO needs START WITH');
  await planning.catalog.sequences.alter(name, (old) => {
    const type = changeTo ?? old.type;
    const state = newSequence(old.name, type, { ...(type === old.type && optionsOf(old)), ...options });
    checkFits(table, state);
    if (options.startWith !== undefined || state.type === 'time' || old.type === 'time') return state;
    return { ...state, value: old.value };
  });
  planning.affectedRows = 1;
}

export async function planDropSequence(
  planning: Planning,
  statement: DropSequence,
): Promise<Partial<JobPlan> | undefined> {
  const { database, name } = planning.qualify(statement.name);
  const table = userOf(planning, database, name);
  if (!(await planning.catalog.sequences.find({ database, name }))) {
    return planning.excuse(missingSequence(name), statement.ifExists);
  }
  if (table && sameName(table.sequence ?? '', name)) {
    throw sequenceError(`'${name}' gives the ids of table '${table.name}'. Change it with ALTER SEQUENCE`);
  }
  planning.affectedRows = 1;
  return { edits: [{ kind: 'drop-sequence', database, name }] };
}
