import type { Shard } from '../../catalog/schema.js';
import type { TableShape } from '../../catalog/shape.js';
import type { PlacedTable } from '../../catalog/stored.js';

const MAX_NAME_LENGTH = 64;

/** A node names a constraint after its table, and renames it with the table. */
function followTable(name: string, from: string, to: string): string | undefined {
  const ending = name.slice(from.length);
  return name.startsWith(from) && /^_(ibfk|chk)_/.test(ending) ? to + ending : undefined;
}

/** A constraint's name must be unique in its physical database, which may hold several shards of the table. */
export function physicalConstraintName(name: string, table: PlacedTable, shard: Shard): string {
  const count = table.layout.kind === 'sharded' ? table.layout.rule.tableCount : 1;
  const ending = count > 1 ? `_${shard.index % count}` : '';
  const own = ending ? name.slice(0, MAX_NAME_LENGTH - ending.length) + ending : name;
  return followTable(name, table.name, shard.physicalTable) ?? own;
}

export function withTableRenamed(shape: TableShape, from: string, to: string): TableShape {
  const rename = <T extends { readonly name: string }>(constraint: T): T => ({
    ...constraint,
    name: followTable(constraint.name, from, to) ?? constraint.name,
  });
  return { ...shape, foreignKeys: shape.foreignKeys.map(rename), checks: shape.checks.map(rename) };
}
