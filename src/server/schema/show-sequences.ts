import type { SequenceState } from '../../catalog/sequence-state.js';
import { tableOfSequence } from '../../ddl/plans/auto-sequence.js';
import { listing } from '../session/listing.js';
import type { Listing, StatementContext } from '../statement-context.js';
import { databaseOf } from './lookup.js';

const NOT_APPLICABLE = 'N/A';

function figuresOf(state: SequenceState): string[] {
  if (state.type === 'time') return Array(5).fill(NOT_APPLICABLE);
  if (state.type === 'group') return [state.value, ...Array(4).fill(NOT_APPLICABLE)];
  return [state.value, state.incrementBy, state.startWith, state.maxValue, state.cycle ? 'Y' : 'N'];
}

export async function showSequences(context: StatementContext): Promise<Listing> {
  const { name: database } = databaseOf(context);
  const sequences = await context.catalog.sequences.list(database);
  const visible = sequences.filter(({ name }) => context.canSee(database, tableOfSequence(name) ?? name));
  return listing(
    ['NAME', 'VALUE', 'INCREMENT_BY', 'START_WITH', 'MAX_VALUE', 'CYCLE', 'TYPE'],
    visible.map((state) => [state.name, ...figuresOf(state), state.type.toUpperCase()]),
  );
}
